import pickle

import numpy as np
import pytest

import pilqr
from pilqr import Constraint, Cost, Goal, Obstacle, Planner, PlanningError, Residual

HAND = "panda_hand_tcp"
HOME = [0, 0, 0, -2, 0, 2, 0.8]
POST = Obstacle.box([0.36, 0.45, 0.4], half_size=[0.03, 0.03, 0.4])
AXES = [(0, -np.inf, np.inf, 2), (1, -np.inf, np.inf, 3)]
PUCK = pilqr.Dynamics.linear(np.eye(4) + 0.1 * np.eye(4, k=2), 0.1 * np.eye(4, 2, k=-2), dt=0.1)
DISC = pilqr.Body([(Residual.coordinates([0, 1]), 0.1)])
WALL = Obstacle.box([1, 0, 0], half_size=[0.05, 1, 9])


@pytest.fixture
def cell():
    arm = pilqr.Arm.panda()
    return arm, Planner(arm.kinematic(0.1), arm, body=arm.shape(), margin=0.01)


def test_a_plan_goes_round_has_its_distribution_and_is_tracked_among_the_same_obstacles(cell):
    arm, planner = cell
    post = planner.add_obstacle(POST)
    planned = planner.plan(arm.state(HOME), Goal.state(arm.state([1.8, *HOME[1:]])), duration=4, control_bounds=(-2, 2))
    assert planned.guess == "search" and planned.faults == [] and abs(planned.plan.controls).max() <= 2
    assert list(planned.seconds) == ["check ends", "guess", "solve", "check result"]
    assert sum(planned.seconds.values()) == pytest.approx(sum(step.seconds for step in planned.steps))
    assert planned.problem.distribution(planned.plan).task_space(20, arm.position(HAND)).std.max() > 0.01

    tracker = planned.problem.tracker(planned.plan)
    assert tracker.obstacles == planner.obstacles == {post: POST}
    run = planned.problem.simulate(tracker, pilqr.Disturbance.impulse(5, on=range(7, 14), size=0.1))
    nearest, _ = arm.shape().approaches(planned.problem, run.states)
    assert nearest.clearance > 0.005 and abs(run.states[-1] - planned.plan.states[-1]).max() < 0.01

    again = planner.plan(arm.state(HOME), Goal.state(planned.plan.states[-1]), duration=4, guesses=[planned.plan])
    assert again.guess == "given"


def test_a_failure_has_its_stage_and_cause_and_its_remedy_works(cell):
    arm, planner = cell
    start, goal = arm.state(HOME), Goal.link(HAND, position=[0.36, 0.45, 0.4])
    post = planner.add_obstacle(POST)
    with pytest.raises(PlanningError, match="move the goal or the obstacle") as raised:
        planner.plan(start, goal, duration=3)
    assert (raised.value.stage, raised.value.cause, raised.value.best) == ("check ends", "in collision", None)
    planner.remove_obstacle(post)
    with pytest.raises(pilqr.Error, match="lengthen the `duration`") as raised:
        planner.plan(start, goal, duration=1, control_bounds=(-0.5, 0.5), guesses=["line"])
    assert (raised.value.stage, raised.value.cause) == ("solve", "not converged") and not raised.value.best.converged
    assert raised.value.steps[-1].faults[0] == "not converged"
    planner.plan(start, goal, duration=4, control_bounds=(-0.5, 0.5), guesses=["line"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"start": HOME}, "has 7 numbers and needs 14"),
        ({"duration": -1}, "the duration"),
        ({"goal": Goal.link(HAND)}, "a position, an orientation or both"),
        ({"goal": Goal.link("panda_hnd", position=[0.4] * 3)}, "nearest is `panda_hand`"),
        ({"state_bounds": [1]}, "must be a pair"),
        ({"guesses": ["serch"]}, "nearest is `search`"),
        ({"guesses": [3]}, "a name, a Plan"),
        ({"max_iteration": 3}, "nearest is `max_iterations`"),
        ({"constraints": [Constraint(Residual.coordinates([0]), upper=1, knots="last")]}, "Planner.solve"),
    ],
)
def test_bad_requests(cell, changes, words):
    arm, planner = cell
    request = {"start": arm.state(HOME), "goal": Goal.link(HAND, position=[0.4] * 3), "duration": 2}
    with pytest.raises(pilqr.Error, match=words):
        planner.plan(**(request | changes))


def test_a_problem_of_ones_own_gets_the_search():
    problem = pilqr.Problem(
        PUCK,
        start=[0] * 4,
        horizon=50,
        costs=[Cost.control(weight=0.1), Cost.state(target=[2, 0, 0, 0], weight=1e4, knots="last")],
        constraints=[Constraint.clearance(DISC, margin=0.05)],
        obstacles=[WALL],
    )
    planned = Planner(PUCK, pilqr.Kinematics(AXES)).solve(
        problem, Goal.state([2, 0, 0, 0], only=[0, 1], tolerance=0.01)
    )
    assert abs(planned.plan.states[:, 1]).max() > 1.1


def test_a_robot_of_ones_own_gives_its_links_and_its_exceptions():
    def solutions(positions, near, count):
        x, y, z = positions["nose"]
        if z < 0:
            raise ZeroDivisionError
        return [] if z else [[x - 0.1, y, 0, 0]]

    nose = Residual(lambda x: [x[0] + 0.1, x[1], 0], dim=3)
    kinematics = pilqr.Kinematics(AXES, links={"nose": nose}, solutions=solutions)
    planner = Planner(PUCK, kinematics, body=DISC, obstacles=[WALL])
    planned = planner.plan([0] * 4, Goal.link("nose", position=[2, 0, 0]), duration=5)
    assert planned.plan.states[-1] == pytest.approx([1.9, 0, 0, 0], abs=1e-3)
    with pytest.raises(PlanningError, match="out of reach"):
        planner.plan([0] * 4, Goal.link("nose", position=[2, 0, 1]), duration=5)
    with pytest.raises(ZeroDivisionError):
        planner.plan([0] * 4, Goal.link("nose", position=[2, 0, -1]), duration=5)
    with pytest.raises(PlanningError, match="interrupted"):
        planner.plan([0] * 4, Goal.state([2, 0, 0, 0]), duration=5, callback=lambda _: True)


def test_a_swap_keeps_each_obstacle_as_it_was_last_moved_and_new_ones_can_be_copied_over():
    planner = Planner(PUCK, pilqr.Kinematics(AXES), body=DISC)
    far, near, newest = (Obstacle.sphere([1, y, 0], radius=0.2) for y in (9, 0.05, 0.1))
    ball = planner.add_obstacle(far)

    def tracker():
        planned = planner.plan([0, 0, 0, 0], Goal.state([2, 0, 0, 0]), duration=5)
        return planned.problem.tracker(planned.plan)

    running = tracker()
    planner.replace_obstacle(ball, near)
    running.swap(tracker())
    assert running.obstacles == {ball: near}
    running.replace_obstacle(ball, newest)
    running.swap(tracker())
    assert running.obstacles == {ball: newest}

    planner.add_obstacle(far)
    with pytest.raises(pilqr.Error, match="copy the planner's obstacles"):
        running.swap(tracker())
    planner.copy_obstacles(running)
    running.swap(tracker())
    assert running.obstacles == planner.obstacles


def test_true_turns_self_collision_on_and_a_failure_can_be_pickled():
    arm = pilqr.Arm.panda()

    def fold(is_on):
        planner = Planner(arm.kinematic(0.1), arm, body=arm.shape(self_collision=is_on))
        return planner.plan(
            arm.state(HOME), Goal.state(arm.state([0, 0, 0, -0.1, 0, 0, 0])), duration=4, guesses="line"
        )

    assert fold(False).guess == "line"
    with pytest.raises(PlanningError, match="panda_link5") as raised:
        fold(True)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.cause, copy.steps[0].stage) == (str(raised.value), "in collision", "check ends")


def test_a_model_that_is_not_finite_is_not_blamed_on_the_wall():
    broken = pilqr.Dynamics(lambda x, u: x * np.nan, state_dim=4, control_dim=2, dt=0.1)
    planner = Planner(broken, pilqr.Kinematics(AXES), body=DISC, obstacles=[WALL])
    with pytest.raises(pilqr.Error, match="model"):
        planner.plan([0, 0, 0, 0], Goal.state([2, 0, 0, 0]), duration=5)
