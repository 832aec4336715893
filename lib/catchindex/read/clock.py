"""Clock times however they are spelt, as seconds since midnight."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catchindex.arrays import Floats
from catchindex.read.dates import EXCEL_DAYS, TIME_OF_DATE

DAY = 86_400
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.]?(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?(?:([ap])\.?m?\.?|h|hrs?|z)?", re.ASCII | re.IGNORECASE
)


def clock_time(text: str) -> float:
    """The seconds of one time such as 18:30, 1830 or 6:30 PM, or NaN. 24:00 is the end of the day."""
    found = _CLOCK.fullmatch(text.strip())
    if not found:
        return np.nan
    hour, minute, second = (float(part or 0) for part in found.groups()[:3])
    if half := found[4]:
        if not 1 <= hour <= 12:
            return np.nan
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    seconds = hour * 3600 + minute * 60 + round(second)
    return seconds if minute < 60 and second < 60 and seconds <= DAY else np.nan


def read_times(text: pa.Array, numbers: Floats) -> Floats:
    """Parse a column's distinct values; `numbers` are those of them that are numbers."""
    written = pc.if_else(pa.array(np.isnan(numbers)), text, "")
    dated = r"^.{6,}?" + TIME_OF_DATE.removeprefix("(?i)")
    encoded = pc.replace_substring_regex(written, "(?i)" + dated, r"\1").dictionary_encode()
    seconds = np.array([clock_time(value) for value in encoded.dictionary.to_pylist()], dtype=float)
    return np.where(np.isnan(numbers), seconds[encoded.indices.to_numpy()], _from_numbers(numbers)) % DAY


def _from_numbers(numbers: Floats) -> Floats:
    """Fractions of a day, whole hours or 1830. Others stay NaN: 18.30 may be 18:30 or 18:18."""
    numbers = np.where((numbers >= 0) & (numbers <= EXCEL_DAYS[1]), numbers, np.nan)
    fraction = numbers % 1
    of_day = (numbers <= 1) | ((numbers >= EXCEL_DAYS[0]) & (numbers <= EXCEL_DAYS[1]))
    if (fraction > 0).any() and of_day[fraction > 0].all():
        return np.where(of_day, np.round(fraction * DAY), np.nan)
    whole = np.where(fraction == 0, numbers, np.nan)
    hours, minutes = np.divmod(whole, 100)
    valid = (minutes < 60) & (whole <= 2400)
    # Hours, unless most values need the form 1830: a code such as 9999 must not turn 18 into 00:18.
    if (whole <= 24).sum() > (valid & (whole >= 100)).sum():
        return np.where(whole <= 24, whole * 3600, np.nan)
    return np.where(valid, hours * 3600 + minutes * 60, np.nan)
