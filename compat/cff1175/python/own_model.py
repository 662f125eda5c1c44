"""A robot, a cost and a constraint of one's own: a boat crosses a current that then grows stronger."""

import numpy as np
from numpy.typing import NDArray

import pilqr
from pilqr import Constraint, Cost, Dynamics, Residual

Array = NDArray[np.float64]

HARBOUR = [6.0, 2.0]
BUOY = np.array([3.0, 0.8])


def rate(states: Array, controls: Array, knot: pilqr.Knot) -> Array:
    """Each row of `states` is x, y, heading and speed. Each row of `controls` is thrust and rudder."""
    _, _, heading, speed = states.T
    thrust, rudder = controls.T
    current = knot.parameters["current"][0]
    return np.column_stack(
        [speed * np.cos(heading), speed * np.sin(heading) + current, speed * rudder, thrust - 0.4 * speed]
    )


def distance_from_buoy(states: Array) -> Array:
    return np.asarray(np.linalg.norm(states[:, :2] - BUOY, axis=1))


def power(state: Array, control: Array) -> float:
    return float(state[3] * control[0])


boat = Dynamics.from_ode(rate, state_dim=4, control_dim=2, dt=0.1, angles=[2], vectorized=True, with_knot=True)
problem = pilqr.Problem(
    boat,
    start=[0, 0, 0, 0.5],
    horizon=60,
    costs=[
        Cost.control(weight=0.1),
        Cost.residual(Residual(power, dim=1, uses_control=True), weight=0.05),
        Cost.residual(Residual.coordinates([0, 1]), target=HARBOUR, weight=1000, knots="last"),
    ],
    constraints=[Constraint(Residual(distance_from_buoy, dim=1, vectorized=True), lower=0.6, name="buoy")],
    control_bounds=([-2, -1], [2, 1]),
    parameters={"current": -0.1},
)
plan = problem.solve()
print(plan, "passes the buoy at", distance_from_buoy(plan.states).min().round(3), "m")

tracker = problem.tracker(plan, "replan")
tracker.set_parameter("current", -0.2)
run = problem.replace(parameters={"current": -0.2}).simulate(tracker)
print("In twice the current, it ends at", run.states[-1, :2].round(2))
assert plan.converged and np.allclose(run.states[-1, :2], HARBOUR, atol=0.02)
