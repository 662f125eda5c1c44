"""What a tick costs from Python, beyond what it costs from Rust. It needs the package `pilqr`."""

import copy
import time

import numpy as np

import pilqr

ROUNDS = 200
TARGET_MICROSECONDS = 5


def extra_microseconds(scenario: pilqr.Scenario, plan: pilqr.Plan, strategy: str) -> tuple[float, float]:
    """The median tick in Rust, and what Python adds. Both sides make the same ticks, in turns, and the fastest counts."""
    fresh = scenario.tracker(plan, strategy)
    from_rust = np.full(plan.horizon, np.inf)
    from_python = from_rust.copy()
    for _ in range(ROUNDS):
        run = scenario.simulate(copy.copy(fresh))
        from_rust = np.minimum(from_rust, run.tick_times)
        tracker = copy.copy(fresh)
        for tick, state in enumerate(run.states[:-1]):
            started = time.perf_counter()
            _ = tracker.tick(tick, state).control
            from_python[tick] = min(from_python[tick], time.perf_counter() - started)
    return 1e6 * float(np.median(from_rust)), 1e6 * float(np.median(from_python - from_rust))


def main() -> None:
    scenario = pilqr.Scenario.bundled("panda-torque")
    plan = scenario.solve()
    for strategy in ["feedback", "value"]:
        own, extra = extra_microseconds(scenario, plan, strategy)
        verdict = "met" if extra <= TARGET_MICROSECONDS else "missed"
        print(
            f"{strategy}: {own:.1f} µs in Rust, and {extra:.2f} more from Python (at most {TARGET_MICROSECONDS}: {verdict})"
        )


if __name__ == "__main__":
    main()
