"""Each set's effort, and the unit of the index."""

import numpy as np

from catchindex.arrays import Floats
from catchindex.sets.reading import faults
from catchindex.sets.stack import Key
from catchindex.sets.tally import Tally
from catchindex.study.data import Data
from catchindex.study.series import Series
from catchindex.study.text import toml_key


def _overrides(series: Series) -> bool:
    return series.effort is not None or series.effort_per is not None


def effort_of(series: Series, key: Key, tally: Tally) -> Floats:
    """The product of the effort columns over that of the divisors. A set that lacks one is excluded."""
    given: Series | Data = series if _overrides(series) else tally.stack.data
    key = key if _overrides(series) else Key(key.file) / "data"
    effort = np.ones(tally.grouping.size)
    for name in given.effort or []:
        effort *= _positive(name, key / "effort", tally)
    for divisor in given.effort_per or []:
        effort /= _positive(divisor, key / "effort_per", tally) if isinstance(divisor, str) else divisor
    if not ((effort > 0) & (effort < np.inf))[tally.used].all():
        raise (key / "effort").error("the product is too large or too small to compute. Check its units.")
    return effort


def unit_of(series: Series, data: Data) -> str:
    """The unit of catch per unit effort."""
    given: Series | Data = series if _overrides(series) else data
    divisors = [each if isinstance(each, str) else f"{each:.12g}" for each in given.effort_per or []]
    formula = " / ".join([" × ".join(given.effort or ["set"]), *divisors])
    return f"{data.catch_unit} per {series.effort_unit or given.effort_unit or formula}"


def _positive(name: str, key: Key, tally: Tally) -> Floats:
    column = tally.stack.column(name, key)
    remedy = f"Correct it, or leave such sets out with drop = {{ {toml_key(name)} = {{ max = 0 }} }} in [data]."
    found = faults(column.numbers.values <= 0, column.name, "zero or negative effort", remedy)
    tally.stack.refuse(found, tally.rows())
    values = tally.value(column.numbers, column.name)
    tally.exclude(np.isnan(values), f"no value of {column.name}, so the effort is unknown")
    return np.where(tally.used, values, 1.0)
