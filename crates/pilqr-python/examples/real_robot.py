"""Holding and following a goal on robots that are not the model, in MuJoCo, with default settings.

    pip install mujoco
    python real_robot.py [PLANTS] [SEED]

It draws tasks and plants at random, prints the worst of each figure beside its limit, and fails if one is past it.
"""

import sys
from dataclasses import dataclass

import numpy as np
from mujoco_plants import TOOL_POINT, ArmErrors, Array, Panda, Quadcopter, QuadcopterErrors

import pilqr

BENT = np.array([0.3, 0, 0.3, -1.6, 0.2, 1.7, 0])
SHOULDER = np.array([0, 0, 0.333])
ARM_SECONDS = 8
HOLD_SECONDS = 2


@dataclass
class Task:
    scenario: pilqr.Scenario
    plan: pilqr.Plan


def planned(text: str) -> Task:
    scenario = pilqr.Scenario.parse(text)
    plan = scenario.solve()
    assert plan.converged, text
    return Task(scenario, plan)


def reach(joints: Array, goal: Array) -> Task:
    robot = '[robot]\nmodel = "panda"\ncontrol = "torque"'
    return planned(f"{robot}\n[start]\njoints = {joints.tolist()}\n[goal]\nposition = {goal.tolist()}")


def random_reach(random: np.random.Generator) -> Task:
    start = BENT + random.uniform(-0.5, 0.5, 7)
    goal, _ = pilqr.Arm.panda().pose(TOOL_POINT, start + random.uniform(-0.6, 0.6, 7))
    return reach(start, goal)


def random_errors(random: np.random.Generator) -> ArmErrors:
    def up_to(most: float, count: int) -> Array:
        """The ends of a range are the hardest, so a third of the draws land on one."""
        return np.asarray(most * random.uniform(-0.25, 1.25, count).clip(0, 1))

    return ArmErrors(up_to(2, 1)[0], up_to(0.2, 7), up_to(1, 7), up_to(0.6, 7), round(up_to(0.04, 1)[0], 3))


def hold(task: Task, errors: ArmErrors, told_delay: float, adapt: bool = True) -> tuple[float, float, float]:
    """The tip's largest distance from the plan's end in the hold, the fastest joint then, and the same distance before."""
    scenario, plan, dt = task.scenario, task.plan, task.scenario.problem.dt
    tracker = scenario.tracker(plan, "value", adapt=adapt, delay=told_delay)
    arm, path = Panda(errors, plan.states[0, :7]), [scenario.point_at(state) for state in plan.states]
    distances, speeds = [], []
    for tick in range(round(ARM_SECONDS / dt)):
        distances.append(float(np.linalg.norm(arm.tip() - path[min(tick, plan.horizon)])))
        speeds.append(float(abs(arm.state()[7:]).max()))
        arm.send(tracker.tick(tick, arm.measure()).control, dt)
    last = -round(HOLD_SECONDS / dt)
    return max(distances[last:]), max(speeds[last:]), max(distances[: plan.horizon])


def extra_cost(task: Task, seed: int) -> float:
    """What adaptation adds to the cost of a pushed run on the exact model, as a share."""
    push = pilqr.Disturbance.impulse(40, on=range(7, 14), size=0.5, seed=seed)
    costs = [
        task.scenario.simulate(task.scenario.tracker(task.plan, adapt=adapt), push).cost for adapt in (False, True)
    ]
    return costs[1] / costs[0] - 1 if costs[0] and costs[1] else np.inf


def circle(task: Task, errors: ArmErrors, radius: float, tilt: float) -> float:
    """The tip's largest distance from a goal that circles at 0.2 m/s from the plan's end on, after its first second."""
    scenario, plan, dt = task.scenario, task.plan, task.scenario.problem.dt
    tracker = scenario.tracker(plan, "value", adapt=True, delay=errors.delay)
    arm, end = Panda(errors, plan.states[0, :7]), scenario.point_at(plan.states[-1])
    # The circle lies on the side of the shoulder, so that it stays within reach.
    outward = (end - SHOULDER) / np.linalg.norm(end - SHOULDER)
    sideways = np.cross([0, 0, 1], outward) / np.linalg.norm(outward[:2])
    across = np.cos(tilt) * sideways + np.sin(tilt) * np.cross(outward, sideways)
    worst = 0.0
    for tick in range(plan.horizon + round(ARM_SECONDS / dt)):
        time = (tick - plan.horizon) * dt
        if time >= 0:
            angle = 0.2 * time / radius
            goal = end + radius * ((np.cos(angle) - 1) * outward + np.sin(angle) * across)
            tracker.move_goal(goal, velocity=0.2 * (np.cos(angle) * across - np.sin(angle) * outward))
        if time >= 1:
            worst = max(worst, float(np.linalg.norm(arm.tip() - goal)))
        arm.send(tracker.tick(tick, arm.measure()).control, dt)
    return worst


def hover(random: np.random.Generator) -> float:
    """The quadcopter's largest distance from its goal over the last 2 of 12 seconds."""
    goal, heading = random.uniform(-2, 2, 3), random.uniform(0, 2 * np.pi)
    task = planned(f'[robot]\nmodel = "quadcopter"\n[goal]\nposition = {goal.tolist()}')
    errors, dt = QuadcopterErrors(wind=(np.cos(heading), np.sin(heading), 0)), task.scenario.problem.dt
    tracker, body = task.scenario.tracker(task.plan, "value", adapt=True, delay=errors.delay), Quadcopter(errors)
    distances = []
    for tick in range(round(12 / dt)):
        distances.append(float(np.linalg.norm(body.measure()[:3] - goal)))
        body.send(tracker.tick(tick, body.measure()).control, dt)
    return max(distances[-round(HOLD_SECONDS / dt) :])


def main(plants: int = 200, seed: int = 0) -> int:
    random, few = np.random.default_rng(seed), max(1, plants // 10)
    holds = []
    for _ in range(plants):
        errors = random_errors(random)
        told_delay = max(0, errors.delay - random.choice([0, random.uniform(0, 0.01), 0.01]))
        holds.append(hold(random_reach(random), errors, told_delay))
    tasks = [reach(BENT, np.array([0.3, 0.5, 0.3])), *(random_reach(random) for _ in range(few))]
    circles = [circle(task, ArmErrors(), random.uniform(0.05, 0.12), random.uniform(0, np.pi / 2)) for task in tasks]
    figures = [
        (f"{plants} arms: distance from the plan's end (mm)", 1e3 * max(run[0] for run in holds), 2),
        (f"{plants} arms: joint speed (rad/s)", max(run[1] for run in holds), 0.05),
        (
            "The ordinary arm: distance from its path (mm)",
            1e3 * max(hold(task, ArmErrors(), 0.02)[2] for task in tasks),
            30,
        ),
        ("The ordinary arm: distance from a circling goal (mm)", 1e3 * max(circles), 10),
        ("The exact model: cost of adaptation (%)", 100 * max(extra_cost(task, i) for i, task in enumerate(tasks)), 1),
        ("The quadcopter: distance from its goal (mm)", 1e3 * max(hover(random) for _ in range(few)), 10),
    ]
    for name, worst, limit in figures:
        print(f"{name:56} {worst:8.3f}   at most {limit}: {'met' if worst <= limit else 'MISSED'}")
    return 0 if all(worst <= limit for _, worst, limit in figures) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
