"""The side of Fatrop and IPOPT in `cargo xtask peers`.

Each line of input is a JSON request, and gets one line of JSON back. A request with `figures` builds that problem. Any other
times one solver on a problem, by its number. Every function is compiled, so no Python or interpreter runs inside a solve.
"""

import json
import os
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from casadi_models import STEPS, Expression, link_position

Figures = dict[str, Any]

# Its files go with their temporary folder.
COMPILED = {
    "jit": True,
    "compiler": "shell",
    "jit_cleanup": False,
    "jit_options": {"flags": ["-O3", "-march=native"], "cleanup": False},
}


class Stage:
    """A knot's cost and rows, with their derivatives. Compiling those once is as fast to run as unrolling the horizon."""

    def __init__(self, variables: Expression, cost: Expression, rows: Expression) -> None:
        factor, multipliers = ca.SX.sym("factor"), ca.SX.sym("multipliers", rows.numel())
        hessian, gradient = ca.hessian(factor * cost + ca.dot(multipliers, rows), variables)
        shared = {"cse": True}
        self.cost = ca.Function("cost", [variables], [cost], shared)
        self.rows = ca.Function("rows", [variables], [rows], shared)
        self.gradient = ca.Function("gradient", [variables], [ca.densify(ca.gradient(cost, variables))], shared)
        self.jacobian = ca.Function("jacobian", [variables], [rows, ca.jacobian(rows, variables)], shared)
        self.hessian = ca.Function("hessian", [variables, factor, multipliers], [ca.densify(gradient), hessian], shared)


def stages(figures: Figures) -> tuple[Stage, Stage]:
    """The running stage, whose rows are minus the next state, and the last. A free duration is one more state."""
    x, u = ca.SX.sym("x", len(figures["start"])), ca.SX.sym("u", len(figures["push"]))
    extra = ca.SX.sym("duration", int(figures["free"] is not None))
    dt = (extra if figures["free"] else figures["duration"]) / figures["steps"]
    running = dt * (
        figures["time_weight"] + figures["state_weight"] * ca.sumsqr(x) + figures["effort_weight"] * ca.sumsqr(u)
    )
    following = ca.vertcat(STEPS[figures["name"]](x, u, dt), extra)
    last = ca.SX(0) if figures["maximised"] is None else -x[figures["maximised"]]
    arrival = ca.SX(0, 1)
    if figures["hand"]:
        link, target = figures["hand"]
        arrival = link_position(f"{sys.argv[1]}/panda.urdf", link, x) - ca.DM(target)
    return Stage(ca.vertcat(x, extra, u), running, -following), Stage(ca.vertcat(x, extra), last, arrival)


def bounds(figures: Figures, side: int) -> list[float]:
    """The lower or upper bound of every variable. JSON has no infinity, so null stands for none."""
    infinity = (-np.inf, np.inf)[side]
    states = np.full((figures["steps"] + 1, len(figures["start"]) + bool(figures["free"])), infinity)
    for index, *pair in figures["bounds"]:
        states[:, index] = infinity if pair[side] is None else pair[side]
    for index, value in figures["end"]:
        states[-1, index] = value
    states[0] = figures["start"] + ([figures["free"][side]] if figures["free"] else [])
    controls = [infinity if pair[side] is None else pair[side] for pair in figures["controls"]]
    return interleaved(states.tolist(), controls)


def interleaved(states: list[list[float]], control: list[float]) -> list[float]:
    return [number for state in states[:-1] for number in state + control] + states[-1]


class Peers:
    """One problem, with both solvers."""

    def __init__(self, figures: Figures, guess: list[list[float]], tolerance: float) -> None:
        (running, last), steps = stages(figures), figures["steps"]
        size, n = running.cost.numel_in(0), last.cost.numel_in(0)
        w, p = ca.MX.sym("x", steps * size + n), ca.MX.sym("p", 0)
        factor, multipliers = ca.MX.sym("factor"), ca.MX.sym("multipliers", steps * n + last.rows.numel_out(0))
        knots, end = ca.reshape(w[: steps * size], size, steps), w[steps * size :]
        # Picks each step's next state.
        columns = [(step + 1) * size + i for step in range(steps) for i in range(n)]
        nexts = ca.DM(ca.Sparsity.triplet(multipliers.numel(), w.numel(), list(range(steps * n)), columns), 1)

        def joined(of_knots: Expression, of_end: Expression) -> Expression:
            return ca.vertcat(ca.vec(of_knots), of_end)

        def diagonal(of_knots: Expression, of_end: Expression) -> Expression:
            return ca.diagcat(*ca.horzsplit(of_knots, size), of_end)

        cost = ca.sum2(running.cost.map(steps)(knots)) + last.cost(end)
        rows = joined(running.rows.map(steps)(knots), last.rows(end)) + nexts @ w
        values, slopes = zip(running.jacobian.map(steps)(knots), last.jacobian(end), strict=True)
        of_gaps, of_arrival = ca.vertsplit(multipliers, [0, steps * n, multipliers.numel()])
        of_knots = running.hessian.map(steps)(knots, factor, ca.reshape(of_gaps, n, steps))
        gradients, hessians = zip(of_knots, last.hessian(end, factor, of_arrival), strict=True)
        gradient = joined(running.gradient.map(steps)(knots), last.gradient(end))
        hessian = diagonal(*hessians)
        outputs = {
            "fatrop": ([gradient], [joined(*gradients) + nexts.T @ multipliers, hessian]),
            "ipopt": ([cost, gradient], [ca.triu(hessian)]),
        }

        self.solvers = {}
        for name, (first_order, second_order) in outputs.items():
            functions = [
                ca.Function("nlp_grad_f", [w, p], first_order),
                ca.Function("nlp_jac_g", [w, p], [joined(*values) + nexts @ w, diagonal(*slopes) + nexts]),
                ca.Function("nlp_hess_l", [w, p, factor, multipliers], second_order),
            ]
            own = {"print_level": 0, "tol": tolerance} | ({"sb": "yes"} if name == "ipopt" else {})
            options: dict[str, Any] = {"cache": {function.name(): function for function in functions}, name: own}
            options |= {"print_time": False, "record_time": True, "calc_lam_p": False}
            if name == "fatrop":
                options |= {"structure_detection": "auto", "equality": [True] * multipliers.numel()}
            self.solvers[name] = ca.nlpsol(name, name, {"x": w, "f": cost, "g": rows}, options | COMPILED)

        states = [state + [figures["duration"]] * bool(figures["free"]) for state in guess]
        first = interleaved(states, figures["push"])
        self.arguments = {"x0": ca.DM(first), "lbx": ca.DM(bounds(figures, 0)), "ubx": ca.DM(bounds(figures, 1))}

    def time(self, name: str, duration: float) -> Figures:
        """The quickest of some solves, by CasADi's own clock, which leaves out the call from Python."""
        solver, end = self.solvers[name], time.perf_counter() + duration
        solves: list[Figures] = []
        while not solves or time.perf_counter() < end:
            cost = float(solver(**self.arguments, lbg=0, ubg=0)["f"])
            stats = solver.stats()
            in_functions = sum(seconds for key, seconds in stats.items() if key.startswith("t_wall_nlp"))
            solve = {"converged": stats["success"], "cost": cost, "iterations": stats["iter_count"]}
            solves.append(solve | {"seconds": stats["t_wall_total"], "seconds_in_functions": in_functions})
        return min(solves, key=lambda solve: solve["seconds"])


def blasfeo_target() -> str:
    """The processor that the wheel's linear algebra was built for."""
    header = next(Path(ca.__file__).parent.rglob("blasfeo_target.h"))
    return str(re.findall(r"#define TARGET_(\w+)", header.read_text())[0])


def main() -> None:
    # The solvers write to the standard output from C, so the answers get a copy of it to themselves.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    problems: list[Peers] = []
    for line in sys.stdin:
        request = json.loads(line)
        if "figures" in request:
            problems.append(Peers(request["figures"], request["guess"], request["tolerance"]))
            answer = {"casadi": ca.__version__, "blasfeo": blasfeo_target()}
        else:
            answer = problems[request["problem"]].time(request["solver"], request["seconds"])
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    # CasADi compiles in the current folder.
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
