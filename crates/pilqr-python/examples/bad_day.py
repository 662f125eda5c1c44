"""A tracker that is held, blocked, lied to or cornered, in MuJoCo.

    pip install mujoco example-robot-data
    python bad_day.py [panda|ur5|quadcopter] [--seeds 0:10] [--strategy value] [SCENE]...

Each scene draws its task, its plant and its trouble from a seed. It prints the worst figures, and fails if any run does.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from mujoco_plants import Array
from rigs import ArmRig, QuadcopterRig, Rig

import pilqr


@dataclass
class Result:
    rig: Rig
    faults: list[str] = field(default_factory=list)
    force: float = 0
    is_touched: bool = False

    def expect(self, holds: bool | np.bool_, fault: str) -> None:
        if not holds:
            self.faults.append(fault)

    def push_with(self, force: float) -> None:
        self.force = force
        self.expect(force <= self.rig.most_force, f"pushes with {force:.1f} N")

    def miss(self) -> float:
        return float(np.linalg.norm(self.rig.point()[0] - self.rig.end))

    def finish(self) -> None:
        """Every scene ends at the plan's end with no alarm on, and was never too fast."""
        self.rig.run(3 * self.rig.plan.duration)
        fastest = self.rig.speed_shares().max()
        self.expect(fastest <= self.rig.most_speed, f"{fastest:.2f} times a speed limit")
        self.expect(self.miss() <= self.rig.accuracy, f"ends {1e3 * self.miss():.0f} mm off")
        self.expect(not self.rig.alarms[-1], f"the alarm `{self.rig.alarms[-1]}` stays on")


def quiet(rig: Rig, result: Result) -> None:
    rig.run(8)
    result.expect(not any(rig.alarms), f"false alarms: {set(rig.alarms) - {None}}")


def held(rig: Rig, result: Result) -> None:
    """A hand takes the robot on its way, and keeps it for a third to four thirds of the plan's duration."""
    rig.run(rig.random.uniform(0.1, 0.35) * rig.plan.duration)
    grip, stiffness, forces = rig.point()[0], rig.firm * rig.random.uniform(0.5, 2), []

    def hand() -> Array:
        position, velocity = rig.point()
        forces.append(stiffness * (grip - position) - np.sqrt(2 * rig.firm) * velocity)
        return np.asarray(forces[-1])

    rig.run(rig.random.uniform(1, 4) / 3 * rig.plan.duration, hand)
    result.push_with(np.linalg.norm(forces[-200:], axis=1).max())
    result.expect("contact" in rig.alarms, "no alarm")


def blocked(rig: Rig, result: Result) -> None:
    """A slippery wall that the tracker cannot see is in the way, for one to three times the plan's duration."""
    on_wall = rig.start + rig.random.uniform(0.3, 0.7) * (rig.end - rig.start)
    normal, pushes = (rig.start - rig.end) / np.linalg.norm(rig.start - rig.end), []

    def wall() -> Array:
        position, velocity = rig.point()
        depth = (on_wall - position) @ normal
        pushes.append(max(0, 10 * rig.firm * depth - np.sqrt(5 * rig.firm) * velocity @ normal) if depth > 0 else 0)
        return np.asarray(pushes[-1] * normal)

    rig.run(rig.random.uniform(1, 3) * rig.plan.duration, wall)
    result.push_with(float(np.mean(pushes[-500:])))


def wild(rig: Rig, result: Result) -> None:
    """Up to two measurements are nonsense: zeros, a flipped sign, a position far off, or a speed."""
    rig.run(rig.random.uniform(0.4, 1.5) * rig.plan.duration)
    place, speed = np.eye(len(rig.state()))[[rig.random.integers(3), -1 - rig.random.integers(3)]]
    spoilers: list[Callable[[Array], Array]] = [np.zeros_like, np.negative, lambda x: x + 0.5 * place]
    kind = rig.random.integers(4)
    if kind < 3:
        rig.run(rig.random.integers(1, 3) * rig.tracker.dt, sensor=spoilers[kind])
    else:
        rig.run(rig.tracker.dt, sensor=lambda x: x + 30 * speed)
    result.expect("sensor" in rig.alarms, "no alarm")


def frozen(rig: Rig, result: Result) -> None:
    """The measurement stops changing for 0.2 to 0.4 s."""
    rig.run(rig.random.uniform(0.1, 0.8) * rig.plan.duration)
    last = rig.state()
    rig.run(0.1 + rig.tracker.dt / 2 + 1e-9, sensor=lambda _: last)
    result.expect("sensor" in rig.alarms, "no alarm within 0.1 s")
    rig.run(rig.random.uniform(0.1, 0.3), sensor=lambda _: last)


def out_of_reach(rig: Rig, result: Result) -> None:
    """The goal moves to where an arm cannot go, and comes back."""
    rig.run(4)
    rig.tracker.move_goal(rig.end * rig.random.uniform(1.3, 2) / np.linalg.norm(rig.end[:2]))
    rig.run(10)
    restless = abs(np.array(rig.states[-100:])[:, len(rig.state()) // 2 :]).max()
    result.expect(restless <= rig.stillness, f"still moves at {restless:.2f} rad/s")
    rig.tracker.move_goal(rig.end)


def crossing(rig: Rig, result: Result) -> None:
    """A forearm or a post, which the tracker sees, comes at the robot among the furniture. It cannot always be avoided."""
    meets = rig.random.uniform(0.5, 1.3) * rig.plan.duration
    if isinstance(rig, ArmRig):
        velocity = rig.random.choice([-1, 1]) * rig.random.uniform(0.4, 1.2) * np.array([0, 1, 0])
        place, half_length, radius = rig.random.uniform([0.3, 0, 0.45], [0.48, 0, 0.6]), 0.15, 0.05
    else:
        velocity = np.array([-rig.random.uniform(0.5, 2), 0, 0])
        planned = rig.plan.states[min(round(meets / rig.tracker.dt), rig.plan.horizon), :3]
        place, half_length, radius = planned + rig.random.uniform(-0.3, 0.3, 3), 2, rig.random.uniform(0.1, 0.5)
    start = place - meets * velocity
    rig.tracker.add_obstacle(
        pilqr.Obstacle.capsule(start, half_axis=[0, 0, half_length], radius=radius, velocity=velocity)
    )
    rig.run(8)
    room = rig.scenario.clearance(np.array(rig.states))
    result.expect(room is not None and room > 0, f"{-1e3 * (room or 0):.0f} mm into the furniture")
    intruder = f'[[obstacle]]\nshape = "capsule"\nhalf_axis = [0, 0, {half_length}]\nradius = {radius}\n'
    intruder += f"position = {start.tolist()}\nvelocity = {velocity.tolist()}\n"
    result.is_touched = (pilqr.Scenario.parse(rig.task + intruder).clearance(np.array(rig.states)) or 0) < 0
    result.expect(not result.is_touched or "collision" in rig.alarms, "is touched with no alarm")


def an_hour(rig: Rig, result: Result) -> None:
    """It holds its goal."""
    rig.run(3610)
    restless = abs(np.array(rig.states[round(10 / rig.tracker.dt) :])[:, -3:]).max()
    result.expect(restless <= rig.stillness, f"bursts of {restless:.2f} rad/s")
    result.expect(not any(rig.alarms), f"false alarms: {set(rig.alarms) - {None}}")


SCENES = {scene.__name__: scene for scene in (quiet, held, blocked, wild, frozen, out_of_reach, crossing, an_hour)}


def play(robot: str, scene: str, seed: int, **options: Any) -> Result:
    random, furnished = np.random.default_rng(seed), scene == "crossing"
    is_arm = robot != "quadcopter"
    rig = ArmRig(random, robot, furnished, options) if is_arm else QuadcopterRig(random, furnished, options)
    result = Result(rig)
    SCENES[scene](rig, result)
    result.finish()
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("robot", nargs="?", default="panda", choices=["panda", "ur5", "quadcopter"])
    parser.add_argument("scenes", nargs="*", help=f"of {', '.join(SCENES)}; by default all but the last")
    parser.add_argument("--seeds", default="0:10")
    parser.add_argument("--strategy", default="value")
    given = parser.parse_intermixed_args()
    unsuited = {"an_hour", "out_of_reach"} if given.robot == "quadcopter" else {"an_hour"}
    seeds, has_failed = range(*map(int, given.seeds.split(":"))), False
    for scene in given.scenes or [name for name in SCENES if name not in unsuited]:
        results = [play(given.robot, scene, seed, strategy=given.strategy) for seed in seeds]
        failures = [(seed, result.faults) for seed, result in zip(seeds, results) if result.faults]
        print(
            f"{scene:13} {len(failures)} of {len(seeds)} fail;",
            f"at worst {max(result.rig.speed_shares().max() for result in results):.2f} of a speed limit,",
            f"{1e3 * max(result.miss() for result in results):.1f} mm off,",
            f"{max(result.force for result in results):.1f} N;",
            f"{sum(result.is_touched for result in results)} touched",
            *(f"\n    seed {seed}: {'; '.join(faults)}" for seed, faults in failures),
            flush=True,
        )
        has_failed |= bool(failures)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
