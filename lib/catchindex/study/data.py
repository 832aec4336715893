"""The [data] and [factors] tables: where the sets are, and how factors are built from columns."""

from typing import Literal

from catchindex.study.base import Filter, Names, Range, Table, Values


class Data(Table):
    """Where the sets and catches are, and what their columns mean."""

    sets: Names = []
    catches: Names = []
    year: str
    effort: Names = []
    effort_per: Values = []
    key: Names = []
    species: str | None = None
    count: str | None = None
    keep: Filter = {}
    drop: Filter = {}
    catch_unit: str = "catch"
    effort_unit: str | None = None
    sheet: str | int | None = None
    catches_sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    na: Literal["level", "missing"] = "level"
    absent_species: Literal["error", "warn"] = "error"


class Factor(Table):
    """A factor built from one column, or from the month or the clock time in it."""

    column: str
    take: Literal["month", "time"] | None = None
    levels: dict[str, Values | Range] = {}
    other: str | None = None
    breaks: list[float | str] = []
    labels: list[str] = []
