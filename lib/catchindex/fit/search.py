"""The search for the variances and shape parameters that minimize a smooth criterion within bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from catchindex.arrays import Floats
from catchindex.errors import NotEstimableError
from catchindex.fit import precision

MAX_STEPS = 200
LONGEST_STEP = 2.0
# The fall that a further step promises, in log likelihood.
TOLERANCE = 1e-5


@dataclass(eq=False)
class Parameter:
    """A positive number, sought as ln(value + shift). With a shift, a value near 0 is a bound a few steps away."""

    name: str
    start: float
    low: float
    high: float
    shift: float = 0.0


class Trial(Protocol):
    """The criterion at one point, with its gradient and a guess at its curvature, both in the logs of the values."""

    value: float
    gradient: Floats
    curvature: Floats


T = TypeVar("T", bound=Trial)


def minimize(evaluate: Callable[[Floats, T | None], T], parameters: Sequence[Parameter]) -> T:
    """Projected BFGS. `evaluate` takes the values, and the best trial so far to start from.

    scipy's L-BFGS-B takes no starting curvature, and cannot step back from a trial whose inner fit fails.
    """
    shift, lowest, highest = (np.array([getattr(p, key) for p in parameters]) for key in ("shift", "low", "high"))
    low, high = np.log(lowest + shift), np.log(highest + shift)

    def at(x: Floats, near: T | None) -> tuple[T, Floats, Floats]:
        values = np.where(x <= low, lowest, np.where(x >= high, highest, np.exp(x) - shift))
        trial, stretch = evaluate(values, near), 1 + shift / values
        return trial, trial.gradient * stretch, np.maximum(trial.curvature * stretch**2, 0.25)

    x = np.clip(np.log(np.array([p.start for p in parameters]) + shift), low, high)
    best, gradient, curvature = at(x, None)
    hessian, is_fresh = np.diag(curvature), True
    for _ in range(MAX_STEPS):
        free = ~((x <= low) & (gradient > 0) | (x >= high) & (gradient < 0))
        step = np.zeros(len(x))
        step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
        if (promised := -gradient @ step / 2) < precision.tolerance(TOLERANCE, 0.02):
            return best
        step /= max(1, np.abs(step).max() / LONGEST_STEP * (not is_fresh))
        step = np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        for _ in range(12):
            moved = np.clip(x + step, low, high)
            try:
                trial, slope, guess = at(moved, best)
                if trial.value < best.value:
                    break
            except NotEstimableError:
                pass
            step /= 3
        else:
            if promised < 100 * TOLERANCE:
                return best
            if is_fresh:
                break
            hessian, is_fresh = np.diag(curvature), True
            continue
        # Far from the minimum the curvature changes too fast to be learnt, and the guess serves better.
        is_fresh = best.value - trial.value > 30
        hessian = np.diag(guess) if is_fresh else _updated(hessian, moved - x, slope - gradient)
        x, best, gradient, curvature = moved, trial, slope, guess
    raise NotEstimableError("its variances and shape do not settle")


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, damped as Powell proposed so that it stays positive definite."""
    expected = hessian @ step
    assumed, seen = step @ expected, step @ change
    if seen < 0.2 * assumed:
        share = 0.8 * assumed / (assumed - seen)
        change = share * change + (1 - share) * expected
    return hessian - np.outer(expected, expected) / assumed + np.outer(change, change) / (step @ change)
