"""Among the tables of a file or two, that of sets, that of catches and their parents."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from catchindex.arrays import Integers
from catchindex.draft import names, roles
from catchindex.draft.fields import Field, count_of, fewest, fields_of, groups_by, names_of
from catchindex.errors import DataError, first_few
from catchindex.read.cells import fold
from catchindex.read.files import list_tables, read_file
from catchindex.read.request import Request
from catchindex.sets.keys import group_rows
from catchindex.sets.reading import Carried
from catchindex.sets.stack import Key, Stack
from catchindex.study.data import Data


@dataclass(eq=False)
class Source:
    """One table. `sheet` is None where the file holds no other."""

    stack: Stack
    file: Path = Path()
    sheet: str | int | None = None

    @cached_property
    def fields(self) -> list[Field]:
        return fields_of(self.stack)

    @cached_property
    def species(self) -> Field | None:
        return roles.species(self.fields)

    @property
    def has_counts(self) -> bool:
        return any(map(roles.is_catch, self.fields))

    @property
    def label(self) -> str:
        return self.file.name if self.sheet is None else f'"{self.sheet}"'


@dataclass(frozen=True)
class Link:
    """A table whose rows each belong to one of a parent table's."""

    parent: Source
    child: Source
    key: list[Field]
    # The parent's group of each of its own rows, and of each of the child's; -1 for none.
    of_parent: Integers
    of_child: Integers

    def brought(self) -> list[Field]:
        """The parent's columns that the child lacks, on the child's rows."""
        row_of = np.full(count_of(self.of_parent) + 1, -1)
        row_of[self.of_parent] = np.arange(len(self.of_parent))
        own = set(map(fold, self.child.stack.header))
        gained = [each for each in self.parent.fields if fold(each.name) not in own]
        return [Field(each.name, each.column.take(row_of[self.of_child], Carried())) for each in gained]


@dataclass
class Tables:
    """The tables that a draft uses, and the others."""

    sets: Source
    catches: Link | None = None
    joins: list[Link] = field(default_factory=list)
    unused: list[Source] = field(default_factory=list)


def find_tables(file: Path, sheet: str | int | None, second: Path | None, catches_sheet: str | int | None) -> Tables:
    """Pair a table of sets with one of catches by the columns that they share, or else take the only one."""
    first = _sources(file, sheet)
    others = first
    if second or catches_sheet is not None:
        others = _sources(second or file, catches_sheet)
    elif sheet is not None and not (first[0].species or first[0].has_counts):
        others = _sources(file, None)
    pairs = [(one, other) for one in first for other in others if one is not other]
    pairs += [(other, one) for one, other in pairs if second]
    links = [
        link
        for sets, catches in pairs
        if (catches.species or (catches.has_counts and not sets.has_counts)) and not sets.species
        if (link := _link(sets, catches))
    ]
    if not links and (second or catches_sheet is not None):
        raise DataError(
            f"{first[0].label} and {others[0].label} share no columns that identify a set, or neither has species or "
            "catches. Give the columns of the key the same names in both."
        )
    if links:
        tables = _paired(links, file.name)
    else:
        dated = [each for each in first if roles.years(each.fields)] or first
        fished = [each for each in dated if each.species or each.has_counts]
        # A table of catches that no table of sets matches may lack the empty sets.
        if len(dated) > 1 and (len(fished) != 1 or fished[0].species):
            raise _which(file.name, "sets", dated, "--sheet")
        tables = Tables((fished or dated)[0])
    used = [tables.sets, *([tables.catches.child] if tables.catches else [])]
    for each in dict.fromkeys(first + others):
        if any((each.file, each.stack.header) == (one.file, one.stack.header) for one in used):
            continue
        if not (each.species or each.has_counts) and (link := _link(each, tables.sets)):
            tables.joins.append(link)
        else:
            tables.unused.append(each)
    return tables


def _sources(file: Path, sheet: str | int | None) -> list[Source]:
    def source(choice: str | int | None) -> Source:
        request = Request(sheets=() if choice is None else (choice,))
        return Source(Stack(read_file(file, file.name, request), Data(year="")), file, choice)

    if sheet is not None:
        return [source(int(sheet) if isinstance(sheet, str) and sheet.isdecimal() else sheet)]
    tables, found, errors = list_tables(file, file.name), [], []
    for table in tables:
        try:
            sheets = table.read(f"{file.name} [{table.title}]" if len(tables) > 1 else file.name)
            found.append(Source(Stack(sheets, Data(year="")), file, table.title if len(tables) > 1 else None))
        except DataError as error:
            errors.append(error)
    if errors and len(tables) > 1:
        raise DataError(f"{errors[0]} If that table is not needed, name those that are: --sheet, --catches-sheet.")
    if errors:
        raise errors[0]
    return found


def _link(parent: Source, child: Source) -> Link | None:
    """The shared columns that tell the parent's rows apart, if most of the child's rows match one by them."""

    def match(key: list[Field]) -> Integers:
        found = group_rows(parent.stack, child.stack, names_of(key), Key(None)).of_catch
        assert found is not None
        return found

    theirs = {fold(each.name) for each in child.fields}
    shared = [each for each in parent.fields if fold(each.name) in theirs and not roles.describes_animals(each)]
    shared = [each for each in shared if each.filled.mean() > 0.5 and (match([each]) >= 0).mean() > 0.5]
    if not shared or count_of(groups_by(shared, len(parent.stack))) < 0.95 * len(parent.stack):
        return None
    # The year and the identifiers stay: without them, a catch whose set is not listed might match another.
    firm = [each for each in shared if each.says(names.YEAR, names.IDENTIFIER) and each.filled.all()]
    firm = [each for each in firm if not (roles.is_effort(each) or roles.is_measured(each))]
    spare = [each for each in shared if each not in firm]
    key = fewest(shared, sorted(spare, key=lambda each: (each.filled.all(), each.says(names.CALENDAR))))
    grouping = group_rows(parent.stack, child.stack, names_of(key), Key(None))
    assert grouping.of_catch is not None
    if (grouping.of_catch >= 0).mean() <= 0.5:
        return None
    return Link(parent, child, key, grouping.of_row, grouping.of_catch)


def _paired(links: list[Link], file: str) -> Tables:
    def prefer(test: list[bool]) -> list[Link]:
        return [link for link, passed in zip(links, test, strict=True) if passed] or links

    # All that was caught, before the animals that were measured or aged.
    links = prefer([link.child.has_counts for link in links])
    links = prefer([not any(each.says(r"age|maturity|otolith") for each in link.child.fields) for link in links])
    links = prefer([not any(each.says(r"length|lngt|len") for each in link.child.fields) for link in links])
    if len(children := list(dict.fromkeys(link.child for link in links))) > 1:
        raise _which(file, "catches", children, "--catches-sheet")
    # Trips and stations are parents of the catches too, but of the sets as well.
    parents = [link.parent for link in links]
    links = prefer([not any(_is_above(link.parent, other) for other in parents) for link in links])
    if len(links) > 1:
        raise _which(file, "sets", [link.parent for link in links], "--sheet")
    return Tables(links[0].parent, links[0])


def _is_above(parent: Source, child: Source) -> bool:
    return len(parent.stack) < len(child.stack) and _link(parent, child) is not None


def _which(file: str, role: str, sources: list[Source], option: str) -> DataError:
    listed = first_few((f"{each.label} ({len(each.stack):,} rows)" for each in sources), 30)
    return DataError(
        f"{file} has several tables that may hold the {role}: {listed}. Choose one, as with {option} "
        f"{sources[0].label}. The study file can then list several to stack."
    )
