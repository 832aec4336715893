"""The study file as a whole."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from catchindex.errors import StudyError, suggest
from catchindex.study.base import BY_SHAPE, PLAIN, TABLE, Names, Table, WrongKeyError
from catchindex.study.data import Data, Factor, check_divisors, refuse_repeats
from catchindex.study.formula import parse
from catchindex.study.messages import explain, explain_open_choices, explain_syntax
from catchindex.study.names import folder_name
from catchindex.study.series import Series

T = TypeVar("T", bound=Table)
Fleet = Annotated[int, Field(ge=1, strict=True)]
MAX_STUDY_BYTES = 1_000_000


class Export(Table):
    """How the index is handed to an assessment model."""

    fleet: Annotated[Annotated[Fleet, PLAIN] | Annotated[dict[str, Fleet], TABLE], BY_SHAPE] = 1
    month: Annotated[float, Field(ge=1, lt=13)] = 7
    years: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        if self.years and not 0 <= self.years[1] - self.years[0] <= 1000:
            raise WrongKeyError("years", "give the first year and then the last, such as [1990, 2020].")
        return self


class Paper(Table):
    """The working paper's front matter. `text` names a Markdown file of the authors' own sections."""

    authors: Names = []
    number: str | None = None
    date: str | None = None
    text: str | None = None


class StudyFile(Table):
    """Everything that a study file says."""

    title: str = "Abundance index"
    simulated: bool = False
    data: Data
    columns: dict[str, str] = {}
    groups: dict[str, Names] = {}
    factors: dict[str, Factor] = {}
    series: Annotated[dict[str, Series], Field(min_length=1)]
    export: Export = Export()
    paper: Paper = Paper()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        refuse_repeats("columns", list(self.columns), fold=True)
        for name, formula in self.columns.items():
            try:
                parse(formula)
            except ValueError as error:
                raise WrongKeyError(f"columns.{name}", str(error)) from None
        refuse_repeats("factors", list(self.factors), fold=True)
        for name in self.factors:
            if name.strip().casefold() == "year":
                raise WrongKeyError(f"factors.{name}", "year is a term already. Give the factor another name.")
        refuse_repeats("groups", list(self.groups), fold=True)
        for name, members in self.groups.items():
            if not members:
                raise WrongKeyError(f"groups.{name}", "list at least one species.")
            self.members([name])
        self._check_folders()
        for name, series in self.series.items():
            check_divisors(series.effort_per or [], f"series.{name}.effort_per")
            refuse_repeats(f"series.{name}.effort", series.effort or [], fold=True)
        for name in self.export.fleet if isinstance(self.export.fleet, dict) else ():
            if name not in self.series:
                raise WrongKeyError(f"export.fleet.{name}", f"no such series. {suggest(name, self.series)}")
        return self

    def _check_folders(self) -> None:
        """Each series gets a folder, on systems that ignore letter case and refuse most punctuation."""
        folders: dict[str, str] = {}
        for name in self.series:
            if not re.search(r"[^\W_]", name):
                raise WrongKeyError(f'series."{name}"', "a series needs a letter or a digit in its name.")
            folder = unicodedata.normalize("NFC", folder_name(name)).casefold()
            if folders.setdefault(folder, name) != name:
                raise WrongKeyError(
                    f"series.{name}",
                    f'its folder would be that of "{folders[folder]}" too. Rename one of them.',
                )

    def files(self) -> list[str]:
        """Every file that the study names, those of sets and catches first."""
        names = [*self.data.sets, *self.data.catches, *(join.file for join in self.data.join)]
        for series in self.series.values():
            names += [series.grid.file] if series.grid else []
            names += [series.strata.areas] if series.strata and isinstance(series.strata.areas, str) else []
            names += filter(None, (series.space.vertices, series.space.triangles) if series.space else ())
        return list(dict.fromkeys(names + ([self.paper.text] if self.paper.text else [])))

    def members(self, names: list[str], within: tuple[str, ...] = ()) -> list[str]:
        """These species, with each group replaced by its members. A group may hold its namesake."""
        groups = {group.strip().casefold(): group for group in self.groups}
        species = []
        for name in names:
            group = groups.get(name.strip().casefold())
            if group is None or within[-1:] == (group,):
                species.append(name)
            elif group in within:
                raise WrongKeyError(f"groups.{group}", f'it holds itself through "{within[-1]}". Remove one.')
            else:
                species += self.members(self.groups[group], (*within, group))
        return list(dict.fromkeys(species))


def validate(table: type[T], given: dict[str, Any], source: str) -> T:
    """Build `table` from `given`, or raise one StudyError that names `source` and the key."""
    try:
        return table.model_validate(given)
    except ValidationError as error:
        raise StudyError(f"{source}: {explain(error, given)}") from None


def read_study_file(path: Path) -> StudyFile:
    """Read and validate a study file."""
    if not path.is_file():
        raise StudyError(f"{path} {why_no_file(path)}")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_STUDY_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{path} cannot be opened ({error.strerror}).") from None
    text = _decode(content)
    if len(content) > MAX_STUDY_BYTES or "\0" in text or path.suffix.lower() in (".csv", ".tsv"):
        raise StudyError(f"{path.name} is not a study file. To write one for a data file, run catchindex init.")
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f"{path.name}: {explain_syntax(error, text)}") from None
    if choices := explain_open_choices(given):
        raise StudyError(f"{path.name}: {choices}")
    study = validate(StudyFile, given, path.name)
    if not study.data.sets:
        raise StudyError(f'{path.name}: data.sets: name the file of sets, such as sets = "sets.csv".')
    return study


def why_no_file(path: Path) -> str:
    """The end of a sentence about a path that is not a file, with the nearest name that is."""
    try:
        if path.is_dir():
            return "is a folder. Name a file in it."
        files = sorted(each.name for each in path.parent.iterdir() if each.is_file())
    except (OSError, ValueError):
        return f'does not exist, and neither does the folder "{path.parent}".'
    return f"does not exist. {suggest(path.name, files)}"


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = content.decode("utf-32", "replace")
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    elif b"\0" in content[:2]:
        text = content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    return re.sub(r"\r+\n?", "\n", text)
