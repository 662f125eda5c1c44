"""Results that are plain data, and so can be pickled and compared."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class FailureMode:
    """One way for things to go wrong: a link and what it touches, or a limit.

    `probability` is that it is the first of its kind to happen. `time`, in seconds from the plan's start, and a collision's
    `point` are when and where it does so on average.
    """

    name: str
    probability: float
    time: float
    point: tuple[float, float, float] | None


@dataclass(frozen=True, eq=False)
class Chance:
    """The `probability` that something happens at least once in a whole motion, with its standard `error`.

    `over_time` is the probability that it has happened by each tick. `failure_modes` say what happens first, the likeliest first.
    """

    probability: float
    error: float
    over_time: NDArray[np.float64] = field(repr=False)
    failure_modes: list[FailureMode] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Risk(Chance):
    """The chance that the robot touches anything under one tracker, and as `limit` that it crosses a limit.

    `runs` is the number of closed-loop runs behind it, and `dt` the seconds between their ticks.
    """

    limit: Chance
    strategy: str
    runs: int
    dt: float


@dataclass(frozen=True, eq=False)
class Demonstrations:
    """Valid, varied motions for one task. It unpacks as `states, controls`, and each array's first axis is the motion.

    The feedback law about motion `i` is `controls[i, k] + gains[i, k] @ (state - states[i, k])`. `dt` has each one's time step,
    and `way` which way round the obstacles or which grasp it takes.
    """

    states: NDArray[np.float64]
    controls: NDArray[np.float64]
    gains: NDArray[np.float64]
    dt: NDArray[np.float64]
    way: NDArray[np.int64]

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        return iter((self.states, self.controls))

    def __repr__(self) -> str:
        count, steps, _ = self.controls.shape
        return f"<{count} Demonstrations of {steps} steps>"
