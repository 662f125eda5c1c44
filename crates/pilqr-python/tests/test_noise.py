import os
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest

import pilqr
from pilqr import Body, Constraint, Cost, Disturbance, Dynamics, Obstacle, Plant, Problem, Residual, Uncertainty

A, B = np.eye(4) + 0.1 * np.eye(4, k=2), 0.1 * np.eye(4, 2, k=-2)
PLACE = Residual.coordinates([0, 1])
GUSTS = Uncertainty(start=0.01, process=[0, 0, 0.02, 0.02], measurement=0.005)


def puck(ball):
    costs = [Cost.control(weight=0.1), Cost.state(target=[2, 0, 0, 0], weight=1000, knots="last")]
    clearance = Constraint.clearance(Body([(PLACE, 0.05)]), margin=0.005)
    dynamics = Dynamics.linear(A, B, dt=0.1)
    return Problem(dynamics, start=[0] * 4, horizon=25, costs=costs, constraints=[clearance], obstacles=[ball])


def test_the_closed_loop_is_that_of_the_stacked_noise():
    problem = puck(Obstacle.sphere([1, 0.1, 0], radius=0.3))
    plan = problem.solve()
    # Each column is the response to one unit normal number.
    response = 0.01 * np.eye(4)
    for gain in plan.gains:
        response = np.hstack([(A + B @ gain) @ response, 0.005 * B @ gain, np.diag([0, 0, 0.02, 0.02])])
    gaussian = problem.closed_loop(plan, GUSTS)
    assert np.allclose(gaussian.covariances[-1], response @ response.T, rtol=1e-9, atol=1e-15)
    assert np.allclose(gaussian.task_space(25, PLACE).covariance, (response @ response.T)[:2, :2])


def test_a_problem_of_ones_own_keeps_a_risk_in_the_simulator():
    ball = pickle.loads(pickle.dumps(Obstacle.sphere([1, 0.1, 0], radius=0.3).with_position_std([0.03, 0.03, 0])))
    assert ball.position_std.tolist() == [0.03, 0.03, 0]
    problem = puck(ball)
    careless = problem.solve()
    risk = pickle.loads(pickle.dumps(problem.risk(careless, "feedback", uncertainty=GUSTS)))
    assert risk.probability > 0.3 and risk.over_time[-1] == pytest.approx(risk.probability)
    assert risk.failure_modes[0].name == "the robot touches obstacle 1" and risk.limit.probability == 0

    _, plan = problem.plan_to_risk(careless, 0.1, "feedback", uncertainty=GUSTS)
    plan, plant, hits = pickle.loads(pickle.dumps(plan)), Plant(uncertainty=GUSTS), 0
    tracker = problem.tracker(plan, "feedback")
    for trial in range(1000):
        run = problem.simulate(tracker, Disturbance.none(trial=trial), plant=plant)
        path = np.linspace(run.states[:-1, :2], run.states[1:, :2], 20)
        hits += np.linalg.norm(path - run.obstacles[0].position()[:2], axis=-1).min() < 0.35
    assert 35 < hits < 125
    assert problem.fixed_for(plan).solve().cost == pytest.approx(plan.cost, rel=1e-3) and plan.cost > careless.cost


def test_bad_noise_is_refused():
    ball = Obstacle.sphere([1, 0.1, 0], radius=0.3)
    problem = puck(ball)
    plan = problem.solve()
    for call, expected in [
        (lambda: Uncertainty(process=-1), "negative"),
        (lambda: Uncertainty(start=[0, np.nan]), "`start`"),
        (lambda: ball.with_position_std(np.inf), "position_std"),
        (lambda: problem.risk(plan, uncertainty=Uncertainty(process=[1, 2])), "dimension 4"),
        (lambda: problem.risk(plan, uncertainty=GUSTS, precison=0.1), "nearest is `precision`"),
        (lambda: problem.plan_to_risk(plan, 1.5, uncertainty=GUSTS), "above 0 and below 1"),
        (lambda: problem.demonstrations(plan, 10**9), "too many"),
    ]:
        with pytest.raises(pilqr.Error, match=expected):
            call()


def test_the_commands_file_loads_in_one_line_and_is_the_same_on_one_core(tmp_path):
    command = [os.environ.get("PILQR_COMMAND", "pilqr"), "sample", "panda", "--count", "9", "--out", tmp_path]
    subprocess.run(command, check=True, preexec_fn=lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}))
    written = np.load(tmp_path / "demonstrations.npy")
    scenario = pilqr.Scenario.bundled("panda")
    made = scenario.demonstrations(scenario.solve(), 9)
    assert all(np.array_equal(written[field], array) for field, array in vars(made).items())
    states, controls = made
    assert states.shape[:2] == (9, controls.shape[1] + 1) and np.ptp(states, axis=0).max() > 0.05


def test_two_dask_workers_make_the_same_motions_as_one_process(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    from dask.distributed import Client
    from data_set import local_cluster, write_set

    scenario = pilqr.Scenario.bundled("quadcopter-posts")
    with local_cluster(2) as cluster, Client(cluster) as client:
        parts = [np.load(file) for file in write_set(client, scenario, 50, tmp_path, seed=4, part_size=8)]
    alone = scenario.demonstrations(scenario.solve(), 50, seed=4)
    assert len(parts) == 7
    for field, array in vars(alone).items():
        assert np.array_equal(np.concatenate([part[field] for part in parts]), array)


def test_the_clearance_from_a_moving_obstacle_needs_the_step_that_the_plan_chose():
    scenario = pilqr.Scenario.parse(
        "duration = 'shortest'\nrobot.model = 'panda'\nlimits = { acceleration = 8, jerk = 500 }\n"
        "start.joints = [-0.7, 0, 0, -2, 0, 2, 0.8]\ngoal.joints = [0.7, 0, 0, -2, 0, 2, 0.8]\n"
        "obstacle = [{ radius = 0.05, position = [1.2, 0, 0.3], velocity = [-0.5, 0, 0] }]"
    )
    plan = scenario.solve()
    with pytest.raises(pilqr.Error, match="`dt`"):
        scenario.clearance(plan.states)
    [ball] = scenario.problem.obstacles
    at_knots = min(
        ball.distance(sphere[:3], knot * plan.dt) - sphere[3]
        for knot, state in enumerate(plan.states)
        for sphere in scenario.body.spheres(scenario.problem, state)
    )
    assert scenario.clearance(plan.states, dt=plan.dt) == pytest.approx(at_knots, abs=0.005)
