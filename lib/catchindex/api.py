"""The two ways in: a study file, or a data frame with keyword arguments."""

import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from catchindex.errors import CatchIndexWarning, StudyError, suggest
from catchindex.methods import estimate
from catchindex.result import Result
from catchindex.sets.inputs import with_frames_named
from catchindex.sets.survey import Survey
from catchindex.study.base import merged
from catchindex.study.data import Data
from catchindex.study.file import StudyFile, read_study_file, validate
from catchindex.study.series import Series, with_changes


class Study:
    """A validated study file. Its data are read once, when first needed."""

    def __init__(self, settings: StudyFile, path: Path) -> None:
        self.settings, self.path = settings, path

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {', '.join(self.series)}>"

    @property
    def title(self) -> str:
        return self.settings.title

    @property
    def simulated(self) -> bool:
        return self.settings.simulated

    @property
    def series(self) -> dict[str, Series]:
        return self.settings.series

    @property
    def inputs(self) -> list[Path]:
        """The study file and every file that it names, those of sets and catches first."""
        names = self.settings.files()
        return [self.path, *(self.path.parent / name.replace("\\", "/") for name in names)]

    @cached_property
    def survey(self) -> Survey:
        return Survey.from_files(self.settings, self.path)

    def names(self, series: str | Iterable[str] | None) -> list[str]:
        """The names of these series, checked; or of all."""
        names = [series] if isinstance(series, str) else list(dict.fromkeys(self.series if series is None else series))
        for name in names:
            if name not in self.series:
                raise StudyError(f'{self.path.name}: there is no series "{name}". {suggest(name, self.series)}')
        return names

    def check(self) -> pd.DataFrame:
        """Read and validate the data of every series, and fit nothing. Gives what each would start from."""
        lines = []
        for name, series in self.series.items():
            sets = self.survey.sets(series, name)
            _warn(name, sets.ledger.warnings)
            years = len(set(sets.year.tolist())), sets.year.min(), sets.year.max()
            lines.append((name, *years, len(sets), (sets.catch > 0).sum(), len(sets.excluded())))
        return pd.DataFrame(lines, columns=["series", "years", "first", "last", "sets", "positive", "rows_excluded"])

    def run(self, series: str | Iterable[str] | None = None) -> dict[str, Result]:
        """Standardize every series, or those named. Gives series name -> result."""
        return {name: _run(name, self.series[name], self.survey) for name in self.names(series)}

    def standardize(self, series: str, **changes: Any) -> Result:
        """Standardize one series with some of its keys replaced, as in `model="delta-gamma"`."""
        given = with_changes(self.series[self.names(series)[0]], self.survey.named(changes))
        return _run(series, validate(Series, given, f'series "{series}"'), self.survey)

    def updated(self, **changes: Any) -> "Study":
        """A copy with changes merged in table by table, as in `data={"sets": "2025.csv"}`."""
        given = merged(self.settings.model_dump(exclude_defaults=True), changes)
        return Study(validate(StudyFile, given, self.path.name), self.path)


def _warn(name: str, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"{name}: {message}", CatchIndexWarning, stacklevel=4)


def _run(name: str, series: Series, survey: Survey) -> Result:
    result = Result(name, estimate(survey.sets(series, name), series), survey)
    _warn(name, result.warnings)
    if series.bootstrap and result.index["index"].notna().any():
        result.bootstrap()
    return result


def load_study(path: str | Path) -> Study:
    """Read and validate a study file. `load_study(path).run()` gives each series' result."""
    return Study(read_study_file(Path(path)), Path(path).absolute())


def standardize(
    frame: pd.DataFrame,
    *,
    year: str,
    catch: str,
    effort: str | Sequence[str] | None = None,
    name: str = "index",
    simulated: bool = False,
    **settings: Any,
) -> Result:
    """Turn a table with a row for each set into a yearly abundance index.

    `year` names a column of years or dates, `catch` the catch, and `effort` the columns whose product is the
    effort. Any key of a study file's [series] table may follow, such as `model`, `factors`, `covariates`,
    `binomial={"terms": [...]}` or `random_year`; so may [data] keys such as `key` and `date_order`, and
    `columns={"name": "formula"}`. The `file` of a grid or a join, and the strata's `areas`, may be data frames.
    The defaults are those of the NMFS shark papers, so that an index can be set beside theirs.
    """
    source = "standardize()"
    if not hasattr(frame, "columns"):
        raise StudyError(f"{source} takes a pandas DataFrame or a polars one. For a file, use load_study.")
    of_files = {"sets", "catches", "sheet", "catches_sheet", "encoding", "separator"}
    data_keys = Data.model_fields.keys() - Series.model_fields.keys() - of_files
    frames: dict[str, pd.DataFrame] = {}
    settings = with_frames_named(settings, frames)
    columns = settings.pop("columns", None) or {}
    data = {key: settings.pop(key) for key in data_keys & settings.keys()}
    series = validate(Series, {"catch": catch, **settings}, source)
    data |= {"year": year} | ({} if effort is None else {"effort": effort})
    given = {"title": series.title or name, "simulated": simulated, "data": data, "series": {name: series}}
    study = validate(StudyFile, given | {"columns": columns}, source)
    return _run(name, series, Survey.from_frames(study, frame, others=frames))
