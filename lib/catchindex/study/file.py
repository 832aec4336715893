"""The study file as a whole."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError

from catchindex.errors import StudyError
from catchindex.study.base import Names, Table
from catchindex.study.data import Data, Factor
from catchindex.study.series import Series

T = TypeVar("T", bound=Table)


class Export(Table):
    """How the index is handed to an assessment model."""

    fleet: Annotated[int, Field(ge=1)] | dict[str, Annotated[int, Field(ge=1)]] = 1
    month: Annotated[float, Field(ge=1, lt=13)] = 7
    years: tuple[int, int] | None = None


class StudyFile(Table):
    """Everything that a study file says."""

    title: str = "Abundance index"
    simulated: bool = False
    data: Data
    groups: dict[str, Names] = {}
    factors: dict[str, Factor] = {}
    series: Annotated[dict[str, Series], Field(min_length=1)]
    export: Export = Export()


def validate(table: type[T], given: dict[str, Any], source: str) -> T:
    """Build `table` from `given`, or raise one StudyError that names `source` and the key."""
    try:
        return table.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise StudyError(f"{source}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def read_study_file(path: Path) -> StudyFile:
    """Read and validate a study file."""
    return validate(StudyFile, tomllib.loads(path.read_text(encoding="utf-8")), path.name)
