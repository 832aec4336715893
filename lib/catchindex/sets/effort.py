"""Each set's effort, and the unit of the index."""

import numpy as np

from catchindex.arrays import Floats
from catchindex.sets.reading import faults
from catchindex.sets.stack import Key
from catchindex.sets.tally import Tally
from catchindex.study.data import Data
from catchindex.study.series import Series
from catchindex.study.text import toml_key


def _givers(series: Series, data: Data) -> tuple[Series | Data, Series | Data]:
    """Whose effort applies, and whose effort_per. A series' own effort_per alone leaves the effort as it is."""
    if series.effort is not None:
        return series, series
    return data, data if series.effort_per is None else series


def effort_of(series: Series, key: Key, tally: Tally) -> Floats:
    """The product of the effort columns over that of the divisors. A set that lacks one is excluded."""
    product, per = _givers(series, tally.stack.data)
    key, per_key = (key if giver is series else Key(key.file) / "data" for giver in (product, per))
    effort = np.ones(tally.grouping.size)
    for name in product.effort or []:
        effort *= _positive(name, key / "effort", tally)
    for divisor in per.effort_per or []:
        effort /= _positive(divisor, per_key / "effort_per", tally) if isinstance(divisor, str) else divisor
    if not ((effort > 0) & (effort < np.inf))[tally.used].all():
        raise (key / "effort").error("the product is too large or too small to compute. Check its units.")
    return effort


def unit_of(series: Series, data: Data) -> str:
    """The unit of catch per unit effort."""
    product, per = _givers(series, data)
    divisors = [each if isinstance(each, str) else f"{each:.12g}" for each in per.effort_per or []]
    formula = " / ".join([" × ".join(product.effort or ["set"]), *divisors])
    return f"{data.catch_unit} per {series.effort_unit or per.effort_unit or formula}"


def _positive(name: str, key: Key, tally: Tally) -> Floats:
    column = tally.stack.column(name, key)
    remedy = f"Correct it, or leave such sets out with drop = {{ {toml_key(name)} = {{ max = 0 }} }} in [data]."
    found = faults(column.numbers.values <= 0, column.name, "zero or negative effort", remedy)
    tally.stack.refuse(found, tally.rows())
    values = tally.value(column.numbers, column.name)
    tally.exclude(np.isnan(values), f"no value of {column.name}, so the effort is unknown")
    return np.where(tally.used, values, 1.0)
