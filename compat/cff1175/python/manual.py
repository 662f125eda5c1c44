import numpy as np

import pilqr
from pilqr import Constraint, Cost, Obstacle

scenario = pilqr.Scenario.bundled("panda-torque")  # or Scenario.load("reach.toml")
plan = scenario.solve()
assert plan.converged  # also .cost, .states, .controls, .gains

tracker = scenario.tracker(plan, "value", deadline=0.005)
state = scenario.problem.start
for tick in range(plan.horizon):
    torque = tracker.tick(tick, state).control
    state = scenario.world.step(state, torque)  # your robot goes here
print(scenario.goal_distance(state), scenario.arm.by_name(torque))

scenario.save_plan(plan, "plan.json")
scenario.report(plan, trials=3).save("report.html")  # a notebook shows the report itself

arm = pilqr.Arm.panda()  # or pilqr.Arm("my_arm.urdf", tip="tool0")
start = arm.state([0, 0, 0, -2, 0, 2, 0.8])  # or a dict by joint name
hand = arm.position("panda_hand_tcp")
problem = pilqr.Problem(
    arm.kinematic(dt=0.05),
    start=start,
    horizon=80,
    costs=[
        Cost.control(weight=0.1),
        Cost.state(target=start, weight=0.1),
        Cost.residual(hand, target=[0.1, 0.55, 0.4], weight=1e4, knots="last"),
    ],
    constraints=[Constraint.clearance(arm.body(radius=0.06), margin=0.03)],
    obstacles=[Obstacle.sphere([0.45, 0.35, 0.25], radius=0.08)],
)
plan = problem.solve(callback=print)

distribution = problem.distribution(plan)
halfway = distribution.task_space(40, hand)
detour = distribution.condition([pilqr.Observation(40, hand, halfway.mean + [0, 0, 0.05], std=1e-3)])
states, controls = detour.sample(10, seed=0)

run = problem.simulate(problem.tracker(plan), pilqr.Disturbance.impulse(20, on=range(7, 14), size=0.3))


def rate(x, u):
    return [x[1], 4.9 * np.sin(x[0]) + u[0]]


pendulum = pilqr.Dynamics.from_ode(rate, state_dim=2, control_dim=1, dt=0.05)
power = pilqr.Residual(lambda x, u: x[:, 1] * u[:, 0], dim=1, uses_control=True, vectorized=True)
problem = pilqr.Problem(
    pendulum,
    start=[0.5, 0],
    horizon=40,
    costs=[Cost.control(weight=0.1), Cost(lambda x: 1 - np.cos(x[0]))],
    constraints=[Constraint(power, upper=1.0, name="power")],
)
assert problem.solve().converged
