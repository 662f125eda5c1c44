"""Times a batch of solves on every core, against one after another."""

import time
from collections.abc import Callable

import pilqr

SOLVES = 32
ROUNDS = 20


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def main() -> None:
    problems = [pilqr.Scenario.bundled("panda-torque").problem] * SOLVES
    in_turn, at_once = [], []
    for _ in range(ROUNDS):
        in_turn.append(seconds(lambda: [problem.solve() for problem in problems]))
        at_once.append(seconds(lambda: pilqr.Problem.solve_all(problems)))
    print(
        f"{1e3 * min(in_turn):.1f} ms in turn, {1e3 * min(at_once):.1f} ms at once: {min(in_turn) / min(at_once):.2f}"
    )


if __name__ == "__main__":
    main()
