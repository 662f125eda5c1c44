"""The bundled quadruped in MuJoCo, whose feet can slip and land early or late.

    pip install mujoco
    python quadruped.py

It prints the largest push that each tracker survives. Then it trots for 30 s, and stands for a minute, each also with a
drifting estimate of its height. It fails if `value` falls short.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import mujoco
import numpy as np
from numpy.typing import NDArray

import pilqr

Array = NDArray[np.float64]

MODELS = Path(__file__).parents[3] / "models"
STEP = 0.001
FOOT_RADIUS = 0.016
FRICTION = 0.8
PUSH_SECONDS = 0.1
# A run has survived if it never fell, and ends this near to the plan.
RETURN_DISTANCE = 0.03
# In m/s: how fast the estimate of the height may drift.
DRIFT = 0.003
TRACKERS = ("feedback", "mean", "marginal", "conditional", "value", "replan")


@dataclass
class Push:
    """A level force on the base. An angle of zero is ahead."""

    newtons: float
    angle: float
    time: float


class Quadruped:
    """On a floor that its feet touch in the state `start`. Its measured height drifts by `drift` metres in a second."""

    def __init__(self, start: Array, drift: float = 0) -> None:
        self.drift = drift
        spec = mujoco.MjSpec.from_file(str(MODELS / "quadruped.urdf"))
        spec.compiler.fusestatic = False
        spec.body("base_link").add_freejoint()
        floor = pilqr.Legged.quadruped().pose("FL_FOOT", start)[0][2] - FOOT_RADIUS
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], pos=[0, 0, floor])
        self.model = spec.compile()
        self.model.opt.timestep = STEP
        self.model.geom_friction[:, 0] = FRICTION
        self.data = mujoco.MjData(self.model)
        self.data.qpos[:] = [*start[:3], start[6], *start[3:6], *start[7:19]]
        self.base = self.model.body("base_link").id

    def state(self) -> Array:
        """MuJoCo's quaternion is w x y z, and its base's linear velocity is in the world."""
        positions, velocities, axes = self.data.qpos, self.data.qvel, np.empty(9)
        mujoco.mju_quat2Mat(axes, positions[3:7])
        linear = velocities[:3] @ axes.reshape(3, 3)
        place = positions[:3] + [0, 0, self.drift * self.data.time]
        return np.concatenate([place, positions[4:7], positions[3:4], positions[7:], linear, velocities[3:]])

    def has_fallen(self) -> bool:
        _, x, y, _ = self.data.qpos[3:7]
        return not (self.data.qpos[2] > 0.1 and 1 - 2 * (x * x + y * y) > 0.5)

    def run(self, tracker: pilqr.Tracker, dt: float, ticks: range, push: Push | None = None) -> bool:
        """The tracker solves at each tick, and gives its feedback every millisecond. False if the robot falls."""
        for tick in ticks:
            torque = tracker.tick(tick, self.state()).control
            for substep in range(round(dt / STEP)):
                if substep > 0:
                    torque = tracker.feedback(substep * STEP, self.state())
                self.data.qfrc_applied[6:] = torque
                self.data.xfrc_applied[self.base] = 0
                if push and 0 <= self.data.time - push.time + STEP / 2 < PUSH_SECONDS:
                    self.data.xfrc_applied[self.base, :2] = push.newtons * np.array(
                        [np.cos(push.angle), np.sin(push.angle)]
                    )
                mujoco.mj_step(self.model, self.data)
            if self.has_fallen():
                return False
        return True


def miss(scenario: pilqr.Scenario, plan: pilqr.Plan, strategy: str, push: Push | None) -> float:
    """The base's distance from the plan at its end. It is infinite after a fall."""
    robot = Quadruped(plan.states[0])
    stands = robot.run(scenario.tracker(plan, strategy), scenario.problem.dt, range(plan.horizon), push)
    return float(np.linalg.norm(robot.state()[:3] - plan.states[-1, :3])) if stands else np.inf


def pushes(newtons: float, sides: int = 8, phases: int = 8) -> list[Push]:
    """Spread round the robot, and over the second cycle of the gait."""
    places = product(range(sides), range(phases))
    return [Push(newtons, 2 * np.pi * side / sides, 0.6 + 0.4 * phase / phases) for side, phase in places]


def largest_push(scenario: pilqr.Scenario, plan: pilqr.Plan, strategy: str) -> int:
    """Rising by 2 N, the last force that it survives from every side and at every phase."""
    for newtons in range(2, 100, 2):
        with ThreadPoolExecutor(2) as pool:
            for distance in pool.map(lambda push: miss(scenario, plan, strategy, push), pushes(newtons)):
                if distance > RETURN_DISTANCE:
                    pool.shutdown(cancel_futures=True)
                    return newtons - 2
    return newtons


def stands_on(seconds: float, drift: float, strategy: str = "value") -> bool:
    """Whether it trots through its plan, and then stays up."""
    scenario = pilqr.Scenario.bundled("quadruped-trot")
    plan, dt = scenario.solve(), scenario.problem.dt
    ticks = range(plan.horizon + round(seconds / dt))
    return Quadruped(plan.states[0], drift).run(scenario.tracker(plan, strategy), dt, ticks)


def endless_trot(seconds: float, drift: float = 0, strategy: str = "value") -> float:
    """Straight on, round a bend at twice the speed, and sideways. Returns the base's distance from where it should end."""
    text = (MODELS / "scenarios" / "quadruped-trot.toml").read_text(encoding="utf-8")
    scenario = pilqr.Scenario.parse(text.replace("cycles = 4", 'cycles = "endless"'))
    plan, dt = scenario.solve(), scenario.problem.dt
    robot, tracker = Quadruped(plan.states[0], drift), scenario.tracker(plan, strategy)
    # Each command comes as a cycle begins, after the pause of 20 ticks.
    cycles = round(seconds / 0.4 / 3)
    ticks, duration, stands = [0, *(20 + 40 * cycles * part for part in (1, 2, 3))], 0.4 * cycles, True
    for part, command in enumerate([([0.2, 0], 0), ([0.4, 0], np.pi / 2 / duration), ([0, 0.1], 0)]):
        tracker.steer(*command)
        stands = stands and robot.run(tracker, dt, range(ticks[part], ticks[part + 1]))
    radius = 0.4 * duration / (np.pi / 2)
    end = [0.2 * duration + radius - 0.1 * duration, radius, plan.states[0, 2]]
    return float(np.linalg.norm(robot.data.qpos[:3] - end)) if stands else np.inf


def main() -> int:
    scenario = pilqr.Scenario.bundled("quadruped-trot")
    plan, largest = scenario.solve(), {}
    for strategy in TRACKERS:
        unpushed, largest[strategy] = miss(scenario, plan, strategy, None), largest_push(scenario, plan, strategy)
        print(
            f"{strategy:12} unpushed, it ends {1e3 * unpushed:.1f} mm from the plan; it survives {largest[strategy]} N"
        )
    holds = largest["value"] >= 20
    for drift in (0, -DRIFT, DRIFT):
        distance, stands = endless_trot(30, drift), stands_on(60, drift)
        print(
            f"With a drift of {1e3 * drift:.0f} mm/s, it trots to {1e3 * distance:.1f} mm from where it was steered,",
            "and stays up" if stands else "and falls as it stands",
        )
        holds = holds and stands and distance < RETURN_DISTANCE
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
