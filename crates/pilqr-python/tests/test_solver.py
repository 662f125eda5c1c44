import numpy as np
import pytest

import pilqr
from pilqr import Constraint, Cost, Dynamics, Problem, Residual

SPEED = Constraint(Residual.coordinates([1]), lower=-0.6, upper=0.6, name="speed")
UPRIGHT = Constraint(Residual.coordinates([0, 1]), equal=0, knots="last", name="upright")


def fall(x, u):
    return [x[1], 4.9 * np.sin(x[0]) + u[0]]


def pendulum(rate=fall, **more):
    dynamics = Dynamics.from_ode(rate, state_dim=2, control_dim=1, dt=0.05)
    costs = [Cost.control(weight=0.1), Cost.state(target=[0, 0], weight=1)]
    return Problem(dynamics, start=[0.5, 0], horizon=40, costs=costs, **more)


def slide(costs, **more):
    """A metre from rest to rest."""
    dynamics = Dynamics.from_ode(lambda x, u: [x[1], u[0]], state_dim=2, control_dim=1, dt=0.1)
    return Problem(
        dynamics, start=[-1, 0], horizon=40, costs=costs, constraints=[UPRIGHT], free_duration=(0.1, 20), **more
    )


def test_the_least_time_is_bang_bang():
    plan = slide([Cost.duration()], control_bounds=[-4, 4]).solve()
    assert plan.converged and plan.duration == pytest.approx(1, abs=1e-6) and plan.dt == pytest.approx(1 / 40)
    assert np.allclose(plan.controls[:, 0], [4] * 20 + [-4] * 20, atol=1e-3)


def test_time_trades_against_effort_as_in_the_closed_form():
    # The effort is 6 / T³, so with w·T the best T is (18 / w)^(1/4).
    plan = slide([Cost.duration(weight=2), Cost.control(weight=1).per_second()]).solve()
    assert plan.duration == pytest.approx(9**0.25, rel=1e-3)


def test_a_free_plan_has_the_distribution_of_its_own_step_and_is_saved_and_tracked(tmp_path):
    problem = slide([Cost.duration(), Cost.control(weight=1).per_second()])
    plan = problem.solve()
    # At the first knot, the speed has had one step of the control.
    states, controls = problem.distribution(plan).sample(5, seed=1)
    assert np.allclose(states[:, 1, 1], plan.dt * controls[:, 0, 0]) and controls[:, 0, 0].std() > 0.1
    problem.save_plan(plan, tmp_path / "plan.json")
    assert problem.load_plan(tmp_path / "plan.json") == plan
    tracker = problem.tracker(plan, "value", tick=0.01)
    run = problem.simulate(tracker)
    assert (tracker.dt, tracker.steps) == (0.01, np.ceil(plan.duration / 0.01))
    assert len(run.controls) == tracker.steps and abs(run.states[-1]).max() < 1e-3


@pytest.mark.parametrize("method", ["auto", "interior-point"])
@pytest.mark.parametrize("constraints", [[], [SPEED, UPRIGHT]])
def test_a_model_in_single_precision_converges(method, constraints):
    def rough(x, u):
        return np.float32(fall(np.float32(x), np.float32(u)))

    plan = pendulum(rough, constraints=constraints).solve(method=method)
    assert plan.converged and plan.cost == pytest.approx(pendulum(constraints=constraints).solve().cost, rel=1e-3)


def test_a_constraint_with_no_slope_at_the_guess_is_met():
    away = Constraint(Residual(lambda x: x @ x, dim=1), lower=1, knots="last")
    dynamics = Dynamics.linear(np.eye(2), 0.1 * np.eye(2), 0.1)
    plan = Problem(dynamics, start=[0, 0], horizon=20, costs=[Cost.control(weight=1)], constraints=[away]).solve()
    assert plan.converged and plan.cost == pytest.approx(2.5, rel=1e-4)


def test_a_plan_is_a_guess_for_a_problem_with_another_constraint():
    stricter = pendulum(constraints=[SPEED, UPRIGHT])
    plan = stricter.solve(pendulum(constraints=[SPEED]).solve())
    assert plan.converged and plan.cost == pytest.approx(stricter.solve().cost, rel=1e-4)


def test_an_impossible_problem_names_its_conflicts():
    crawl = Constraint(Residual.coordinates([1]), lower=-0.1, upper=0.1, name="crawl")
    plan = pendulum(constraints=[crawl, UPRIGHT]).solve()
    assert "crawl" in str(plan) and "upright" in str(plan)
    assert plan.stop == "infeasible" and {"crawl", "upright"} <= {name.split(" ")[0] for name in plan.conflicts}


def test_a_cost_per_second_is_an_integral():
    cart = Dynamics.linear([[1]], [[0.1]], 0.1)
    problem = Problem(cart, start=[0], horizon=10, costs=[Cost(lambda x: 1.0).per_second()])
    assert problem.cost(np.zeros((11, 1)), np.zeros((10, 1))) == pytest.approx(1)


@pytest.mark.parametrize("method", ["ilqr", "interior-point"])
def test_a_cost_with_no_least_value_is_not_called_converged(method):
    cart = Dynamics.linear([[1, 0.1], [0, 1]], [[0], [0.1]], 0.1)
    problem = Problem(cart, start=[0, 0], horizon=10, costs=[Cost(lambda x: -x[0], knots="last")])
    assert not problem.solve(method=method, max_iterations=400).converged


@pytest.mark.parametrize("options", [{"method": "newton"}, {"time_limit": -1}, {"time_limit": np.nan}])
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(pilqr.Error, match=next(iter(options))):
        pendulum().solve(**options)
