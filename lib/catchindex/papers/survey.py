"""A survey's folder: its studies, on the real data where they are present and otherwise on the stand-in."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from catchindex.api import Study, load_study
from catchindex.errors import DataError, StudyError, first_few, suggest
from catchindex.papers.published import Published
from catchindex.papers.stand_in.survey import simulate_survey
from catchindex.result import Result

_DATA_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".sas7bdat", ".parquet", ".zip", ".gz"}


class PaperSurvey:
    """The studies in data/<survey>/, with the tables that their papers print.

    A relative `folder` is also looked for in the folders above, so that a notebook runs from anywhere in the
    project. Real data are taken from `raw_folder`, by default its raw/.
    """

    def __init__(self, folder: str | Path, raw_folder: str | Path | None = None) -> None:
        found = [base / folder for base in (Path.cwd(), *Path.cwd().parents) if (base / folder / "published").is_dir()]
        if not found:
            raise StudyError(f'"{folder}" is not a survey\'s folder, which holds study files and published/.')
        self.folder = found[0].resolve()
        self.published = Published(self.folder / "published")
        stand_ins = sorted(self.folder.glob("*stand_in.toml"))
        studies = [
            load_study(self.folder / f"{path.name.removesuffix('stand_in.toml')[:-1] or 'study'}.toml")
            for path in stand_ins
        ]
        raw = self.folder / "raw" if raw_folder is None else Path(raw_folder).resolve()
        _check_raw(raw, [path.name for study in studies for path in study.inputs[1:]], raw_folder is not None)
        self.studies = [self._on_data(study, stand_in, raw) for study, stand_in in zip(studies, stand_ins, strict=True)]

    def _on_data(self, study: Study, stand_in: Path, raw: Path) -> Study:
        is_real = any((raw / path.name).exists() for path in study.inputs[1:])
        if not is_real:
            simulate_survey(stand_in, self.folder / "simulated")
        place = (Path("raw") if raw == self.folder / "raw" else raw) if is_real else Path("simulated")
        data = study.settings.data
        files = {
            key: [(place / Path(name).name).as_posix() for name in getattr(data, key)] for key in ("sets", "catches")
        }
        return study.updated(data=files, simulated=study.simulated or not is_real)

    def run(
        self, series: str | Iterable[str] | None = None, terms: str = "select", **changes: Any
    ) -> dict[str, Result]:
        """Standardize every series, or those named, with any keys replaced that are not None.

        With `terms="published"`, a series whose paper gives a final model is frozen at it.
        """
        if terms not in ("select", "published"):
            raise StudyError(f'terms is "{terms}". {suggest(terms, ["select", "published"])}')
        study_of = {name: study for study in self.studies for name in study.series}
        changes = {key: value for key, value in changes.items() if value is not None}
        results = {}
        for name in [series] if isinstance(series, str) else series or study_of:
            if name not in study_of:
                raise StudyError(f'There is no series "{name}". {suggest(name, study_of)}')
            frozen = self.published.settings(name) if terms == "published" and name in self.published.names else {}
            results[name] = study_of[name].standardize(name, **frozen | changes)
        return results


def _check_raw(raw: Path, expected: list[str], is_required: bool) -> None:
    """A misnamed real file must not give a report on the stand-in."""
    present = sorted(path.name for path in raw.glob("*") if path.suffix.lower() in _DATA_ENDINGS)
    missing = [name for name in expected if not (raw / name).exists()]
    strays = [name for name in present if name not in expected]
    if missing and (strays or (is_required and missing == expected)):
        raise DataError(
            f"{raw} lacks {first_few(missing)}, and holds {first_few(strays) or 'no data'}. Rename your files, or "
            "put their names under [data] in the study file."
        )
