"""What the columns of an unfamiliar table probably mean, judged by their names and values."""

import re
from dataclasses import dataclass, field

import numpy as np

from catchindex.errors import DataError
from catchindex.sets.column import Column
from catchindex.sets.keys import Grouping, group_rows
from catchindex.sets.reading import Reading
from catchindex.sets.stack import Key, Stack

# Words in a column's name. The earlier a pattern in a list, the better the sign.
_YEAR = ["year|yr|yyyy|ano|año|annee|année|jahr", "date|datetime|timestamp|fecha|datum"]
_SPECIES = ["(common|english) ?name", "species|taxon|spp?|scientific ?name"]
_COUNT = [
    "count|pieces|caught|abundance",
    "catch",
    "^(?:number|num|n|total)$|number of|quantity|qty",
    "weight|biomass|kg|cpue",
]
_EFFORT = [
    ["hooks|hook (count|number)|anglers|people|traps|pots|nets"],
    ["soak|soaktime|(hours|hrs) fished|duration", "hours|hrs|minutes"],
]
_WHOLE_EFFORT = ["effort|swept"]
_IDENTIFIER = "id|identifier|key|reference|collection|set|haul|tow|trip|interview|sample|cruise|event"
_PLACE = "station|site|location"
_CALENDAR = "day|doy|time|hour|" + "|".join(_YEAR)
_OF_ANIMALS = "present|presence|positive|cpue|catch|caught|count|weight|sex|stage|disposition|fl|tl|pcl|stl"
_SURROUNDINGS = r"depth|temp\w*|sst|salinity|sal|do|oxygen|turbidity|secchi|lat|latitude"
_CODED_FACTOR = "area|zone|region|stratum|season|month|quarter|gear|vessel|bay|tide|habitat|" + _PLACE
_MOST_LEVELS, _MOST_TERMS, _MOST_SERIES = 20, 6, 3


@dataclass
class Guess:
    """A first reading of a table. Every name is a column's, except those in `species_names`."""

    year: str
    open_date_order: bool = False
    effort: list[str] = field(default_factory=list)
    key: list[str] = field(default_factory=list)
    species: str | None = None
    count: str | None = None
    species_names: list[str] = field(default_factory=list)
    catches: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    # Columns with rows that would stop a run: zero effort, and a blank in the key.
    zero_effort: list[str] = field(default_factory=list)
    blank_keys: list[str] = field(default_factory=list)


def usable_columns(stack: Stack) -> dict[str, Column]:
    """The columns that a study can name and that hold something."""
    columns = {}
    for name in stack.header:
        try:
            column = stack.column(name, Key(None))
        except DataError:
            continue
        if not column.absent.all():
            columns[name] = column
    return columns


def guess_columns(stack: Stack) -> Guess:
    """Guess the year, effort, catch and candidate terms, choosing only columns that would run."""
    left = usable_columns(stack)
    guess = Guess(_year(left, stack))
    guess.open_date_order = left[guess.year].years.ambiguous
    amounts = [name for name, column in left.items() if name != guess.year and _is_amount(column)]
    guess.effort = _best(amounts, _WHOLE_EFFORT) or [
        name for patterns in _EFFORT for name in _best(_without(amounts, "size|spacing|type|per"), patterns)
    ]
    guess.effort = list(dict.fromkeys(guess.effort))
    guess.zero_effort = [name for name in guess.effort if (left[name].numbers.values == 0).any()]
    amounts = [name for name in amounts if name not in guess.effort]
    counts = _best(_without(amounts, f"{_IDENTIFIER}|{_PLACE}|{_CALENDAR}|code|hooks?"), _COUNT)
    grouping = Grouping(len(stack), np.arange(len(stack)))
    named = [name for name, column in left.items() if _varies(column) and name not in counts]
    if species := _best(_without(named, "pref|preferred|target|french|richness"), _SPECIES):
        grouping = _long_table(guess, stack, left, species[0], counts) or grouping
    if not guess.species:
        guess.catches = counts or _sparse_counts(left, amounts)
    taken = {guess.year, guess.species, guess.count, *guess.effort, *guess.catches}
    _terms(guess, {name: column for name, column in left.items() if name not in taken}, grouping)
    return guess


def _has(name: str, pattern: str) -> bool:
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()
    return re.search(rf"\b(?:{pattern})\b", words) is not None


def _best(names: list[str], patterns: list[str]) -> list[str]:
    """The first name with the best sign, in a list of one or none."""
    return [name for pattern in patterns for name in names if _has(name, pattern)][:1]


def _without(names: list[str], pattern: str) -> list[str]:
    return [name for name in names if not _has(name, pattern)]


def _is_amount(column: Column) -> bool:
    values = column.numbers.values
    return column.numeric_share() > 0.9 and (values < 0).mean() < 0.1 and bool((values > 0).any())


def _varies(column: Column) -> bool:
    return (~column.absent).sum() > 1


def _year(columns: dict[str, Column], stack: Stack) -> str:
    named = [name for pattern in _YEAR for name in _without(list(columns), "day|birth") if _has(name, pattern)]
    for name in named:
        years = columns[name].years
        if np.isfinite(years.values).mean() > 0.5 or years.ambiguous:
            return name
    for name, column in columns.items():
        if not column.years.faults and np.nanmin(column.years.values, initial=np.inf) >= 1900:
            return name
    raise DataError(f"{stack.sheets[0].name} has no column of years or dates, only {', '.join(stack.header[:12])}.")


def _sparse_counts(columns: dict[str, Column], amounts: list[str]) -> list[str]:
    """Columns named for species: amounts with zeros, those most often caught first."""
    known = "|".join([_IDENTIFIER, _CALENDAR, _SURROUNDINGS, _CODED_FACTOR, "random|present"])
    sparse = [name for name in _without(amounts, known) if (columns[name].numbers.values == 0).mean() > 0.02]
    return sorted(sparse, key=lambda name: -(columns[name].numbers.values > 0).sum())[:_MOST_SERIES]


def _long_table(
    guess: Guess, stack: Stack, columns: dict[str, Column], species: str, counts: list[str]
) -> Grouping | None:
    """Fill in the species, count and key of a table with several rows for a set."""
    names = _without([name for name in columns if name not in (species, *counts, *guess.effort)], _OF_ANIMALS)
    names = _without(names, "animal|fish|tag|specimen|record|row|species|name|length|depth|latitude|longitude")
    pattern = f"{_IDENTIFIER}|{_PLACE}|month|day|{'|'.join(_YEAR)}"
    key = [name for name in names if name == guess.year or _has(name, pattern)]
    # A column that differs in every row numbers the rows, not the sets.
    key = [name for name in key if len(columns[name].text) < len(stack)] or key
    key = [name for name in key if columns[name].absent[columns[name].codes].mean() < 0.05] or [guess.year]
    grouping = group_rows(stack, None, key, Key(None))
    if not grouping.merges and counts:
        return None
    for name in [guess.year, *guess.effort]:
        reading = columns[name].years if name == guess.year else columns[name].numbers
        if grouping.collapse(reading.values)[1].any():
            key = [*key, name]
            grouping = group_rows(stack, None, key, Key(None))
    labels = columns[species].labels
    rows = np.bincount(labels.values[~np.isnan(labels.values)].astype(int))
    common = [(labels.levels or ())[at] for at in np.argsort(-rows, kind="stable")]
    guess.species_names = _without(common, "no|none|not|nil|nothing|empty")[:_MOST_SERIES] or common[:1]
    guess.species, guess.count, guess.key = species, counts[0] if counts else None, key
    guess.blank_keys = [fault.column for fault in grouping.blank_keys]
    return grouping


def _terms(guess: Guess, columns: dict[str, Column], grouping: Grouping) -> None:
    def fits(reading: Reading) -> bool:
        values, conflicting = grouping.collapse(reading.values)
        return not (reading.faults or reading.doubts or conflicting.any()) and np.isnan(values).mean() < 0.2

    for name in _without(list(columns), f"{_CALENDAR}|{_OF_ANIMALS}|id|comments?|notes?|flags?|name"):
        column, numeric = columns[name], columns[name].numeric_share() > 0.5
        if not _varies(column):
            continue
        if numeric and _has(name, _SURROUNDINGS) and not _has(name, _CODED_FACTOR):
            if fits(column.numbers) and len(guess.covariates) < _MOST_TERMS:
                guess.covariates.append(name)
        elif (not numeric or _has(name, _CODED_FACTOR)) and len(column.text) <= 3 * _MOST_LEVELS:
            few = 2 <= len(column.labels.levels or ()) <= min(_MOST_LEVELS, grouping.size // 5)
            if few and fits(column.labels) and len(guess.factors) < _MOST_TERMS:
                guess.factors.append(name)
