import traceback

import numpy as np
import pytest

import pilqr
from pilqr import Constraint, Cost, Dynamics, Residual


def rate(x, u):
    """The built-in pendulum's, for one state or for rows of them."""
    return np.stack([x[..., 1], 4.9 * np.sin(x[..., 0]) - 0.01 * x[..., 1] + u[..., 0]], axis=-1)


def rate_jacobian(x, u):
    jacobian = np.zeros((*x.shape[:-1], 2, 3)) + [[0, 1, 0], [0, -0.01, 1]]
    jacobian[..., 1, 0] = 4.9 * np.cos(x[..., 0])
    return jacobian


def swing(dynamics, costs=None, limit=None):
    costs = costs or [Cost.control(weight=0.1), Cost.state(target=[0, 0], weight=100, knots="last")]
    limit = Constraint(limit or Residual.coordinates([1]), lower=-0.6)
    return pilqr.Problem(dynamics, start=[0.8, 0], horizon=30, costs=costs, constraints=[limit])


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("integrator", ["rk4", "euler", "semi-implicit-euler", None])
def test_every_form_of_a_model_gives_the_built_in_plan(vectorized, given, integrator):
    def derivative(function):
        return function if given else None

    def constant(value):
        return derivative(lambda x, *_: np.zeros((*x.shape[:-1], *np.shape(value))) + value)

    sizes = {"state_dim": 2, "control_dim": 1, "dt": 0.05, "vectorized": vectorized}
    if integrator:
        dynamics = Dynamics.from_ode(rate, integrator=integrator, jacobian=derivative(rate_jacobian), **sizes)
    else:
        jacobian = derivative(lambda x, u: np.eye(2, 3) + 0.05 * rate_jacobian(x, u))
        dynamics = Dynamics(lambda x, u: x + 0.05 * rate(x, u), jacobian=jacobian, **sizes)
    effort = Cost(
        lambda x, u: 0.05 * u[..., 0] ** 2,
        gradient=derivative(lambda x, u: np.concatenate([0 * x, 0.1 * u], axis=-1)),
        hessian=constant(np.diag([0, 0, 0.1])),
        uses_control=True,
        vectorized=vectorized,
    )
    state = Residual(lambda x: x, dim=2, jacobian=constant(np.eye(2)), vectorized=vectorized)
    speed = Residual(lambda x: x[..., 1], dim=1, jacobian=constant([0, 1]), vectorized=vectorized)
    problem = swing(dynamics, [effort, Cost.residual(state, weight=100, knots="last")], speed)
    problem.check()
    plan, expected = problem.solve(), swing(Dynamics.pendulum(0.05, integrator=integrator or "euler")).solve()
    assert plan.converged and plan.multipliers.any()
    assert np.allclose(plan.controls, expected.controls, atol=1e-3)


def test_vectorized_calls_do_not_grow_with_the_horizon():
    def calls(horizon):
        rows = {"rate": [], "residual": []}
        dynamics = Dynamics.from_ode(
            lambda x, u: rows["rate"].append(len(x)) or rate(x, u),
            state_dim=2,
            control_dim=1,
            dt=0.001,
            vectorized=True,
        )
        residual = Residual(lambda x: rows["residual"].append(len(x)) or x, dim=2, vectorized=True)
        costs = [
            Cost.control(weight=1),
            Cost.residual(residual, weight=1, knots="running"),
            Cost.residual(residual, weight=9, knots="last"),
        ]
        pilqr.Problem(dynamics, start=[0.1, 0], horizon=horizon, costs=costs).solve(max_iterations=1)
        # A rollout needs each state before the next, so only its steps come one at a time.
        return sum(count > 1 for count in rows["rate"]), len(rows["residual"])

    assert calls(10) == calls(100)


class Unplugged(Exception):
    pass


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("place", ["dynamics", "cost", "constraint"])
def test_an_exception_comes_out_as_itself_and_leaves_no_trace(place, vectorized):
    left, failure = [np.inf], Unplugged("cable 7")

    def fragile(name, function):
        def unreliable_model(*arguments):
            left[0] -= name == place
            if name == place and left[0] == 0:
                raise failure
            return function(*arguments)

        return unreliable_model

    dynamics = Dynamics.from_ode(fragile("dynamics", rate), state_dim=2, control_dim=1, dt=0.05, vectorized=vectorized)
    cost = Cost(fragile("cost", lambda x: (x * x).sum(axis=-1)), vectorized=vectorized)
    limit = Residual(fragile("constraint", lambda x: x[..., 1]), dim=1, vectorized=vectorized)
    problem = swing(dynamics, [Cost.control(weight=0.1), cost], limit)
    plan = problem.solve()
    tracker = problem.tracker(plan)
    for work in [problem.solve, lambda: tracker.tick(0, [0.9, 0]), lambda: problem.tracker(plan)]:
        for call in [1, 2, 3]:
            left[0] = call
            with pytest.raises(Unplugged) as caught:
                work()
            assert caught.value is failure
            assert "unreliable_model" in [frame.name for frame in traceback.extract_tb(caught.value.__traceback__)]
    assert problem.solve() == plan and not tracker.tick(0, [0.9, 0]).fallback


@pytest.mark.parametrize("vectorized", [False, True])
def test_models_see_the_knot_and_parameters_as_they_change(cart, vectorized):
    def behind(x, knot):
        # Past the plan's end, the time goes on while the index stays at the last step.
        assert np.allclose(np.minimum(knot.time, 1.9), 0.1 * np.minimum(knot.index, 19))
        return x[..., 0] - knot.parameters["speed"][0] * knot.time

    costs = [
        Cost.control(weight=1e-3),
        Cost.residual(Residual(behind, dim=1, with_knot=True, vectorized=vectorized), weight=10),
    ]
    problem = pilqr.Problem(cart, start=[0, 0], horizon=20, costs=costs, parameters={"speed": 1})
    tracker = problem.tracker(problem.solve())
    assert problem.simulate(tracker).states[-1, 0] == pytest.approx(2, abs=0.01)
    tracker.set_parameter("speed", -2)
    assert problem.simulate(tracker).states[-1, 0] == pytest.approx(-4, abs=0.01)


@pytest.mark.parametrize(
    ("result", "cause"), [([1, 2, 3], "shape"), (None, "NoneType"), ("12", "str"), ([np.nan, 0], "not finite")]
)
def test_a_bad_result_is_an_error(result, cause):
    with pytest.raises(pilqr.Error, match=cause):
        swing(Dynamics(lambda x, u: result, state_dim=2, control_dim=1, dt=0.1)).solve()


def test_a_wrong_jacobian_is_found():
    dynamics = Dynamics.from_ode(
        rate, jacobian=lambda x, u: 2 * rate_jacobian(x, u), state_dim=2, control_dim=1, dt=0.1
    )
    with pytest.raises(pilqr.Error, match="wrong at row"):
        swing(dynamics).check()
