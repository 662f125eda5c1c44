"""The models of `benches/src/constrained`, as CasADi expressions."""

from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import casadi as ca

Expression = Any
Rate = Callable[[Expression, Expression], list[Expression]]
# From a state, a control and a time step to the next state.
Step = Callable[[Expression, Expression, Expression], Expression]


def cart_pole(x: Expression, u: Expression) -> list[Expression]:
    cart, bob, pole, gravity = 1.0, 0.3, 0.5, 9.81
    sin, cos, spin = ca.sin(x[1]), ca.cos(x[1]), x[3]
    mass = cart + bob * sin**2
    fling = pole * bob * sin * spin**2
    push = (fling + u[0] + bob * gravity * cos * sin) / mass
    swing = -(cos * fling + u[0] * cos + (cart + bob) * gravity * sin) / (mass * pole)
    return [x[2], spin, push, swing]


def planar_copter(x: Expression, u: Expression) -> list[Expression]:
    thrust = u[0] + u[1]
    return [x[3], x[4], x[5], -thrust * ca.sin(x[2]), thrust * ca.cos(x[2]) - 9.81, 20 * (u[1] - u[0])]


def polar_arm(x: Expression, u: Expression) -> list[Expression]:
    inertia = ((5 - x[0]) ** 3 + x[0] ** 3) / 3
    return [x[3], x[4], x[5], u[0] / 5, u[1] / (inertia * ca.sin(x[2]) ** 2), u[2] / inertia]


def rocket(x: Expression, u: Expression) -> list[Expression]:
    height, speed, mass = x[0], x[1], x[2]
    drag = 310 * speed**2 * ca.exp(-500 * (height - 1))
    return [speed, (u[0] - drag) / mass - 1 / height**2, -2 * u[0]]


def runge_kutta(rate: Rate) -> Step:
    def step(x: Expression, u: Expression, dt: Expression) -> Expression:
        slopes = [ca.vertcat(*rate(x, u))]
        for share in (0.5, 0.5, 1.0):
            slopes.append(ca.vertcat(*rate(x + share * dt * slopes[-1], u)))
        return x + dt / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])

    return step


def rotation(roll: Expression, pitch: Expression, yaw: Expression) -> Expression:
    whole = ca.SX.eye(3)
    for (i, j), angle in (((0, 1), yaw), ((2, 0), pitch), ((1, 2), roll)):
        turn = ca.SX.eye(3)
        turn[i, i] = turn[j, j] = ca.cos(angle)
        turn[j, i], turn[i, j] = ca.sin(angle), -ca.sin(angle)
        whole = whole @ turn
    return whole


def quadcopter(x: Expression, u: Expression, dt: Expression) -> Expression:
    """The default `Quadcopter` in Euler angles, at a step whose drag needs no correction."""
    inertia, arm, gravity = ca.DM([2, 2, 4]), 0.3, 9.81
    position, velocity, angles, rates = ca.vertsplit(x, 3)
    lift = (gravity + ca.sum1(u)) * rotation(*ca.vertsplit(angles))[:, 2]
    velocity = velocity + dt * (lift - velocity - ca.DM([0, 0, gravity]))
    torque = ca.vertcat(arm * (u[0] - u[2]), arm * (u[1] - u[3]), u[0] - u[1] + u[2] - u[3])
    rates = rates + dt * (torque - ca.cross(rates, inertia * rates)) / inertia
    sin, cos = ca.sin(angles[0]), ca.cos(angles[0])
    yawing = (sin * rates[1] + cos * rates[2]) / ca.cos(angles[1])
    turning = ca.vertcat(rates[0] + ca.sin(angles[1]) * yawing, cos * rates[1] - sin * rates[2], yawing)
    return ca.vertcat(position + dt * velocity, velocity, angles + dt * turning, rates)


def link_position(urdf: str, link: str, angles: Expression) -> Expression:
    """For a chain whose joints are fixed or turn about z."""
    joint_to = {joint.findall("child")[0].attrib["link"]: joint for joint in ElementTree.parse(urdf).findall("joint")}
    chain: list[ElementTree.Element] = []
    while link in joint_to:
        chain.insert(0, joint_to[link])
        link = chain[0].findall("parent")[0].attrib["link"]
    position, orientation, remaining = ca.SX.zeros(3), ca.SX.eye(3), iter(ca.vertsplit(angles))
    for joint in chain:
        origin = joint.findall("origin")[0].attrib
        xyz, rpy = ([float(number) for number in origin[key].split()] for key in ("xyz", "rpy"))
        position += orientation @ ca.DM(xyz)
        # Exact zeros keep the generated code short.
        orientation = orientation @ ca.sparsify(ca.evalf(rotation(*rpy)), 1e-12)
        if joint.attrib["type"] == "revolute":
            orientation = orientation @ rotation(0, 0, next(remaining))
    return position


STEPS: dict[str, Step] = {
    "cart-pole": runge_kutta(cart_pole),
    "bryson-denham": runge_kutta(lambda x, u: [x[1], u[0]]),
    "van-der-pol": runge_kutta(lambda x, u: [(1 - x[1] ** 2) * x[0] - x[1] + u[0], x[0]]),
    "flip": runge_kutta(planar_copter),
    "brachistochrone": runge_kutta(lambda x, u: [x[2] * ca.sin(u[0]), -x[2] * ca.cos(u[0]), 9.80665 * ca.cos(u[0])]),
    "crane": runge_kutta(lambda x, u: [x[2], x[3], u[0], -(9.81 * ca.sin(x[1]) + u[0] * ca.cos(x[1])) / 4]),
    "polar-arm": runge_kutta(polar_arm),
    "goddard": runge_kutta(rocket),
    "quadcopter": quadcopter,
    "panda": lambda x, u, dt: x + dt * ca.vertcat(x[7:], u),
}
