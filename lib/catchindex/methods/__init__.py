"""From the sets of a series to its estimate. Each method is a kind of `Estimate`."""

from functools import cache

from threadpoolctl import ThreadpoolController

from catchindex.methods.base import Estimate
from catchindex.methods.lsmeans.estimate import LsmeansEstimate
from catchindex.sets.table import Sets
from catchindex.study.series import Series

__all__ = ["Estimate", "estimate"]


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def estimate(sets: Sets, series: Series) -> Estimate:
    """Run the series' method. One that cannot be estimated keeps its nominal table and says why."""
    # The matrices are small: more threads only contend, and could change the last digit.
    with _threads().limit(limits=1, user_api="blas"):
        return LsmeansEstimate(sets, series)
