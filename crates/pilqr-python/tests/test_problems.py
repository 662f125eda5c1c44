import numpy as np
import pytest

import pilqr
from pilqr import Constraint, Cost, Residual

A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0], [0.1]])
BENT = [0.3, 0, 0.3, -1.6, 0.2, 1.7, 0]
TCP = "panda_hand_tcp"


def test_the_plan_and_its_distribution_match_dense_least_squares(cart):
    steps, goal = 12, np.array([1.0, 0.0])
    costs = [Cost.control(weight=0.1), Cost.state(target=goal, weight=[[100, 5], [5, 10]], knots=-1)]
    problem = pilqr.Problem(cart, start=[0, 0], horizon=steps, costs=costs)
    plan = problem.solve()

    def response(knot):
        return np.hstack([np.linalg.matrix_power(A, knot - 1 - k) @ B if k < knot else 0 * B for k in range(steps)])

    weight = np.array([[100, 5], [5, 10]])
    covariance = np.linalg.inv(response(steps).T @ weight @ response(steps) + 0.1 * np.eye(steps))
    assert np.allclose(plan.controls[:, 0], covariance @ response(steps).T @ weight @ goal)

    distribution = problem.distribution(plan)
    both = np.vstack([response(4), response(5)])
    assert np.allclose(distribution.marginal(4, 5).covariance, both @ covariance @ both.T)
    assert np.allclose(distribution.cross_covariance(4, 9), response(4) @ covariance @ response(9).T)
    assert np.allclose(problem.dense_distribution(plan).covariance[-steps:, -steps:], covariance)
    states, controls = distribution.sample(4000, seed=3)
    assert np.allclose(np.cov(controls[:, :, 0].T), covariance, atol=0.1 * covariance.max())
    dense = pilqr.Gaussian(plan.controls[:, 0], covariance)
    assert distribution.log_density(states[0], controls[0]) == pytest.approx(dense.log_density(controls[0, :, 0]))

    via = distribution.condition([pilqr.Observation(5, Residual.coordinates([0]), [0.9], std=1e-5)])
    assert np.allclose(via.states[4], distribution.marginal(4, 5).condition([2], [0.9]).mean[:2], atol=1e-5)
    assert distribution.given_state(5, [0, 0]).horizon == 7
    assert distribution.monitor(1e-6).distance(5, plan.states[5]) == 0


@pytest.mark.parametrize(
    ("knots", "count"),
    [
        ("all", 11),
        ("running", 10),
        ("last", 1),
        (3, 1),
        (-2, 1),
        (range(2, 5), 3),
        (slice(-4, None), 4),
        (slice(None, -3), 8),
    ],
)
def test_knots_count_as_python_does(cart, knots, count):
    problem = pilqr.Problem(cart, start=[0, 0], horizon=10, costs=[Cost.state(target=[1, 0], weight=2, knots=knots)])
    assert problem.cost(np.zeros((11, 2)), np.zeros((10, 1))) == count


def test_an_arm_takes_joints_by_name_and_its_queries_agree():
    arm = pilqr.Arm.panda()
    backwards = dict(reversed(arm.by_name(BENT).items()))
    assert np.array_equal(arm.state(backwards), [*BENT, *[0] * 7])
    position, _ = arm.pose(TCP, backwards)
    nudged = [arm.pose(TCP, BENT + 1e-6 * step)[0] for step in np.eye(7)]
    assert np.allclose((np.array(nudged) - position).T / 1e-6, arm.jacobian(TCP, BENT)[:3], atol=1e-5)
    torque = arm.gravity_torque(BENT) + arm.mass_matrix(BENT) @ np.ones(7)
    assert np.allclose(arm.forward_dynamics(BENT, np.zeros(7), torque), 1)
    found = arm.inverse_kinematics(TCP, position=[0.4, 0.2, 0.5], start=BENT)
    assert np.allclose(arm.pose(TCP, found)[0], [0.4, 0.2, 0.5], atol=1e-4)
    assert "panda_joint3" not in pilqr.Arm(locked={"panda_joint3": 0.1}).joint_names
    with pytest.raises(pilqr.Error, match="nearest is `panda_joint1`"):
        arm.state({"panda_jiont1": 0})
    with pytest.raises(pilqr.Error, match="`panda_joint2`: it has no value"):
        arm.state({"panda_joint1": 0})


def test_hard_limits_and_obstacles_hold():
    ball = pilqr.Obstacle.sphere([1, 0.05, 0], radius=0.3)
    body = pilqr.Body([(Residual.coordinates(range(3)), 0.2)])
    goal = [2] + [0] * 11
    problem = pilqr.Problem(
        pilqr.Dynamics.quadcopter(0.05),
        start=np.zeros(12),
        horizon=80,
        costs=[
            Cost.control(weight=0.1),
            Cost.state(target=goal, weight=0.1),
            Cost.state(target=goal, weight=1e3, knots="last"),
        ],
        constraints=[Constraint.clearance(body, margin=0.1), Constraint.tilt(0.2)],
        control_bounds=(-1, 1),
        obstacles=[ball],
    )
    plan = problem.solve()
    assert plan.converged and abs(plan.controls).max() <= 1
    assert 0.3 - 1e-6 < min(ball.distance(state[:3]) for state in plan.states) < 0.301  # It touches between two knots.
    assert (np.cos(plan.states[:, 6]) * np.cos(plan.states[:, 7])).min() > np.cos(0.2) - 1e-6
    assert problem.solve(plan).iterations <= 2
    assert problem.solve(states=plan.states).cost == pytest.approx(plan.cost, rel=1e-3)


def test_batches_and_multi_start_give_what_single_solves_give():
    problems = [pilqr.Scenario.bundled(name).problem for name in ("unicycle", "pendulum", "bicopter")]
    assert pilqr.Problem.solve_all(problems) == [problem.solve() for problem in problems]
    pendulum, guesses = problems[1], np.random.default_rng(0).normal(0, 3, (5, 200, 1))
    plans = pilqr.Problem.solve_all([pendulum] * 5, guesses)
    assert plans == [pendulum.solve(controls=guess) for guess in guesses]
    assert pendulum.solve_best(guesses) == min(plans, key=lambda plan: plan.cost)
    with pytest.raises(pilqr.Error, match="guesses"):
        pendulum.solve_best([])
