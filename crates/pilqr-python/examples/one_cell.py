"""One planner, twenty goals: a Panda visits both sides of a screen, while a cart comes, moves and goes."""

import math

import pilqr
from pilqr import Goal, Obstacle

HAND = "panda_hand_tcp"

arm = pilqr.Arm.panda()
table = Obstacle.box([0.5, 0, -0.02], half_size=[0.3, 0.7, 0.02])
screen = Obstacle.box([0.6, 0, 0.25], half_size=[0.2, 0.01, 0.25])
planner = pilqr.Planner(
    arm.kinematic(dt=0.05), arm, body=arm.shape(self_collision=0.005), margin=0.01, obstacles=[table, screen]
)
cart = planner.add_obstacle(Obstacle.box([0, 0.7, 0.3], half_size=[0.1, 0.1, 0.3]))

state = arm.state([0, -0.8, 0, -2.3, 0, 1.6, 0.8])
for number in range(20):
    if number == 7:
        planner.replace_obstacle(cart, Obstacle.box([0, -0.7, 0.3], half_size=[0.1, 0.1, 0.3]))
    if number == 14:
        planner.remove_obstacle(cart)

    place = [0.4 + 0.01 * number, (-1) ** number * (0.4 - 0.005 * number), 0.12]
    planned = planner.plan(state, Goal.link(HAND, position=place, rpy=[math.pi, 0, 0]), duration=3)
    state = planned.plan.states[-1]
    reached, _ = arm.pose(HAND, state[:7])
    print(reached.round(3), planned)
    assert abs(reached - place).max() < 1e-3
