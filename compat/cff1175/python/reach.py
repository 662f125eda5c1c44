"""A Panda reaches for a point: the plan, how free its hand is on the way, and a tracked run with a push."""

import pilqr
from pilqr import Cost

GOAL = [0.3, 0.5, 0.3]

panda = pilqr.Arm.panda()
start = panda.state([0.3, 0.0, 0.3, -1.6, 0.2, 1.7, 0.0])
hand = panda.position("panda_hand_tcp")
problem = pilqr.Problem(
    panda.kinematic(dt=0.05),
    start=start,
    horizon=100,
    costs=[
        Cost.control(weight=0.1),
        Cost.state(target=start, weight=0.1),
        Cost.residual(hand, target=GOAL, weight=1e4, knots="last"),
    ],
)
plan = problem.solve()
print(plan)
print("Halfway, the hand is free by", problem.distribution(plan).task_space(50, hand).std.round(2), "m")

push = pilqr.Disturbance.impulse(30, on=range(7, 14), size=0.5)
run = problem.simulate(problem.tracker(plan), push)
reached, _ = panda.pose("panda_hand_tcp", run.states[-1, :7])
print("After a push, it ends at", reached.round(3))
assert plan.converged and abs(reached - GOAL).max() < 0.005
