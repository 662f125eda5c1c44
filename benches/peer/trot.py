"""The scenario `quadruped-trot`, from Crocoddyl's own models."""

from typing import Any

import crocoddyl
import numpy as np
import pinocchio

# Each foot with the knot at which it first lifts.
FEET = {"FL_FOOT": 20, "FR_FOOT": 40, "HL_FOOT": 40, "HR_FOOT": 20}
PERIOD, SWING, STEP, HEIGHT = 40, 16, 0.08, 0.04
STATE_WEIGHTS = np.array([0.0] * 6 + [1.0] * 12 + [10.0] * 3 + [1.0] * 3 + [0.01] * 12)


def problem(urdf: str, figures: dict[str, Any]) -> Any:
    model = pinocchio.buildModelFromUrdf(urdf, pinocchio.JointModelFreeFlyer())
    state, start, data = crocoddyl.StateMultibody(model), np.array(figures["start"]), model.createData()
    actuation = crocoddyl.ActuationModelFloatingBase(state)
    pinocchio.framesForwardKinematics(model, data, start[: model.nq])
    nu, base, cone = actuation.nu, model.getFrameId("base_link"), crocoddyl.FrictionCone(np.eye(3), 0.3, 4, False, 1.0)

    def stage(knot: int) -> Any:
        is_running = knot < figures["horizon"]
        contacts, costs = crocoddyl.ContactModelMultiple(state, nu), crocoddyl.CostModelSum(state, nu)

        def add(name: str, weight: float, *parts: Any) -> None:
            costs.addCost(name, crocoddyl.CostModelResidual(state, *parts), weight)

        strides = []
        for foot, first_lift in FEET.items():
            frame, lifts = model.getFrameId(foot), first_lift + PERIOD * np.arange(figures["cycles"])
            shares = np.clip((knot - lifts) / SWING, 0, 1)
            strides.append(np.sum(np.sin(np.pi * shares / 2) ** 2))
            way = [STEP * strides[-1], 0, HEIGHT * np.sum(np.sin(np.pi * shares) ** 2)]
            add(foot, 1e4, crocoddyl.ResidualModelFrameTranslation(state, frame, data.oMf[frame].translation + way, nu))
            if np.any((lifts <= knot) & (knot < lifts + SWING)):
                continue
            axes, gains = pinocchio.LOCAL_WORLD_ALIGNED, np.array([0.0, 50.0])
            contacts.addContact(foot, crocoddyl.ContactModel3D(state, frame, np.zeros(3), axes, nu, gains))
            if is_running:
                barrier = crocoddyl.ActivationModelQuadraticBarrier(crocoddyl.ActivationBounds(cone.lb, cone.ub))
                add(f"{foot} cone", 1, barrier, crocoddyl.ResidualModelContactFrictionCone(state, frame, cone, nu))
        place = start[:3] + [STEP * np.mean(strides), 0, 0]
        add("position", 1e3, crocoddyl.ResidualModelFrameTranslation(state, base, place, nu))
        add("orientation", 300, crocoddyl.ResidualModelFrameRotation(state, base, np.eye(3), nu))
        weighted = crocoddyl.ActivationModelWeightedQuad(STATE_WEIGHTS)
        add("state", 1, weighted, crocoddyl.ResidualModelState(state, start, nu))
        if is_running:
            add("torque", 1, crocoddyl.ResidualModelControl(state, nu))
        dynamics = crocoddyl.DifferentialActionModelContactFwdDynamics(state, actuation, contacts, costs, 0.0, True)
        return crocoddyl.IntegratedActionModelEuler(dynamics, figures["dt"] if is_running else 0.0)

    stages = [stage(knot) for knot in range(figures["horizon"] + 1)]
    return crocoddyl.ShootingProblem(start, stages[:-1], stages[-1])
