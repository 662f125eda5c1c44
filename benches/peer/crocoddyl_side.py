"""Crocoddyl's side of `cargo xtask peers`.

Each line of input is a JSON request, and gets one line of JSON back. A request with `figures` builds that problem and
solves it. Any other takes one round of timings of a problem, by its number. Only Crocoddyl's own C++ models are used,
so no Python runs inside a solve.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import crocoddyl
import numpy as np
import pinocchio
import trot

Figures = dict[str, Any]
# A running model, a terminal model, the first state, and the control of the first guess.
Models = tuple[Any, Any, Any, Any]


def lqr(figures: Figures) -> Models:
    a, b, hessian = (np.array(figures[key]) for key in ("a", "b", "hessian"))
    n, m = b.shape
    weights = hessian[:n, :n], hessian[n:, n:], hessian[:n, n:]
    model = crocoddyl.ActionModelLQR(a, b, *weights, np.zeros(n), np.zeros(n), np.zeros(m))
    return model, model, np.array(figures["start"]), np.zeros(m)


def unicycle(figures: Figures) -> Models:
    model = crocoddyl.ActionModelUnicycle()
    return model, model, np.array(figures["start"]), np.zeros(2)


def stage(state: Any, actuation: Any, dt: float, terms: list[tuple[Any, float]]) -> Any:
    """Crocoddyl multiplies running costs by the time step, so the weights are divided by it."""
    costs = crocoddyl.CostModelSum(state, actuation.nu)
    for number, (cost, weight) in enumerate(terms):
        costs.addCost(str(number), cost, weight / (dt or 1.0))
    dynamics = crocoddyl.DifferentialActionModelFreeFwdDynamics(state, actuation, costs)
    return crocoddyl.IntegratedActionModelEuler(dynamics, dt)


def quadcopter(figures: Figures) -> Models:
    model = pinocchio.Model()
    joint = model.addJoint(0, pinocchio.JointModelFreeFlyer(), pinocchio.SE3.Identity(), "root_joint")
    inertia = pinocchio.Inertia(figures["mass"], np.zeros(3), np.diag(figures["inertia"]))
    model.appendBodyToJoint(joint, inertia, pinocchio.SE3.Identity())
    state = crocoddyl.StateMultibody(model)
    spins = [crocoddyl.ThrusterType.CW, crocoddyl.ThrusterType.CCW] * 2
    places = figures["arm_length"] * np.array([[0.0, 1, 0], [-1, 0, 0], [0, -1, 0], [1, 0, 0]])
    rotors = [
        crocoddyl.Thruster(pinocchio.SE3(np.eye(3), place), figures["yaw_torque"], spin)
        for place, spin in zip(places, spins, strict=True)
    ]
    actuation = crocoddyl.ActuationModelFloatingBaseThrusters(state, rotors)
    hover = np.full(4, figures["mass"] * 9.81 / 4)
    at_goal = crocoddyl.CostModelResidual(state, crocoddyl.ResidualModelState(state, state.zero(), 4))
    effort = crocoddyl.CostModelResidual(state, crocoddyl.ResidualModelControl(state, hover))
    start = state.zero()
    start[:3] = figures["start"][:3]
    running = [(at_goal, figures["state_weight"]), (effort, figures["control_weight"])]
    last = [(at_goal, figures["final_weight"])]
    return stage(state, actuation, figures["dt"], running), stage(state, actuation, 0.0, last), start, hover


def panda(figures: Figures) -> Models:
    whole = pinocchio.buildModelFromUrdf(f"{sys.argv[1]}/panda.urdf")
    fingers = [whole.getJointId(name) for name in whole.names if "finger" in name]
    model = pinocchio.buildReducedModel(whole, fingers, pinocchio.neutral(whole))
    state, start = crocoddyl.StateMultibody(model), np.array(figures["start"])
    actuation = crocoddyl.ActuationModelFull(state)
    holding = pinocchio.computeGeneralizedGravity(model, model.createData(), start[:7]).copy()
    offset = crocoddyl.ResidualModelFrameTranslation(
        state, model.getFrameId(figures["tip"]), np.array(figures["target"])
    )
    reach, from_start = crocoddyl.CostModelResidual(state, offset), crocoddyl.ResidualModelState(state, start)
    effort = crocoddyl.CostModelResidual(state, crocoddyl.ResidualModelControl(state, holding))
    final_weights = crocoddyl.ActivationModelWeightedQuad(np.array(figures["final_state_weights"]))
    running = [
        (reach, figures["running_weight"]),
        (crocoddyl.CostModelResidual(state, from_start), figures["running_weight"]),
        (effort, figures["control_weight"]),
    ]
    last = [(reach, figures["final_tip_weight"]), (crocoddyl.CostModelResidual(state, final_weights, from_start), 1.0)]
    return stage(state, actuation, figures["dt"], running), stage(state, actuation, 0.0, last), start, holding


def least_seconds(work: Callable[[], object], duration: float) -> float:
    least, end = float("inf"), time.perf_counter() + duration
    while (started := time.perf_counter()) < end or least == float("inf"):
        work()
        least = min(least, time.perf_counter() - started)
    return least


class Peer:
    """One problem, with its solver and first guess."""

    def __init__(self, figures: Figures) -> None:
        # Its own vector type, since a Python list would be converted within the timing.
        self.states, self.controls = crocoddyl.StdVec_VectorXs(), crocoddyl.StdVec_VectorXs()
        self.is_feasible = figures["kind"] != "trot"
        if self.is_feasible:
            build = {"lqr": lqr, "unicycle": unicycle, "quadcopter": quadcopter, "panda": panda}[figures["kind"]]
            running, terminal, start, control = build(figures)
            problem = crocoddyl.ShootingProblem(start, [running] * figures["horizon"], terminal)
            self.controls.extend([control] * figures["horizon"])
            self.states = problem.rollout(self.controls)
        else:
            problem = trot.problem(f"{sys.argv[1]}/quadruped.urdf", figures)
            self.controls.extend(np.array(control) for control in figures["controls"])
            self.states.extend([np.array(figures["start"])] * (figures["horizon"] + 1))
        problem.nthreads = 1
        self.solver = crocoddyl.SolverFDDP(problem)

    def solve(self, iterations: int) -> bool:
        return bool(self.solver.solve(self.states, self.controls, iterations, self.is_feasible))

    def converge(self) -> Figures:
        return {"converged": self.solve(500), "cost": self.solver.cost, "iterations": self.solver.iter + 1}

    def time(self, iterations: int, duration: float) -> Figures:
        """The cost of a call from Python is taken off each timing."""
        idle_solve = least_seconds(lambda: self.solve(0), duration / 10)
        idle_call = least_seconds(lambda: self.solver.iter, duration / 10)
        return {
            "iterations": least_seconds(lambda: self.solve(iterations), duration) - idle_solve,
            "convergence": least_seconds(lambda: self.solve(500), duration) - idle_solve,
            "backward": least_seconds(self.solver.backwardPass, duration) - idle_call,
        }


def main() -> None:
    peers: list[Peer] = []
    for line in sys.stdin:
        request = json.loads(line)
        if "figures" in request:
            peers.append(Peer(request["figures"]))
            answer = peers[-1].converge()
        else:
            answer = peers[request["problem"]].time(request["iterations"], request["seconds"])
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
