"""What changed between two runs: data, settings, terms and index."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from catchindex.diagnostics.refits import on_scale_of
from catchindex.errors import DataError
from catchindex.export.tables import FORMAT, NOT_RECORDED, SIMULATED
from catchindex.study.base import merged
from catchindex.study.file import StudyFile
from catchindex.study.text import toml_value

Run = tuple[dict[str, Any], pd.DataFrame]
COLUMNS = ["series", "section", "item", "year", "old", "new", "change_pct"]


def read_runs(folder: Path) -> dict[str, Run]:
    """The record and the index of each series in an output folder, or of the one whose own folder this is."""
    runs = {}
    for path in [*folder.glob("model.json"), *sorted(folder.glob("*/model.json"))]:
        try:
            record = json.loads(path.read_bytes())
            index = pd.read_csv(path.with_name("index.csv"), index_col="year")
            runs[record["series"]] = (
                record,
                index[["n", "n_positive", "nominal", "index", "scaled_index", "cv"]].astype(float),
            )
            is_later = record["format"] > FORMAT
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DataError(
                f"{path.parent} does not hold model.json and index.csv as catchindex wrote them ({error}). "
                "Run that study again."
            ) from None
        if is_later:
            raise DataError(f"{path} was written by a later catchindex. Upgrade to read it.")
    if not runs:
        raise DataError(f"{folder} holds no results. Name a folder written by `catchindex run --out`.")
    return runs


def _flat(value: Any, key: str = "") -> dict[str, str]:
    if isinstance(value, dict):
        return {k: v for name, item in value.items() for k, v in _flat(item, f"{key}.{name}".lstrip(".")).items()}
    return {} if value in (None, []) else {key: value if isinstance(value, str) else toml_value(value)}


def _formula(part: dict[str, Any]) -> str:
    """Sorted after year, because the order of entry does not change a model."""
    fixed, random = part.get("terms", []), sorted(part.get("random") or [])
    return " + ".join([*fixed[:1], *sorted(fixed[1:]), *(f"random {term}" for term in random)])


def _settings(record: dict[str, Any]) -> dict[str, Any]:
    """With the defaults of the keys that its release did not have yet, since they describe what it did."""
    settings, study = record["settings"], record["study"]
    with contextlib.suppress(ValidationError):
        # The recorded weights are those of each part, which a study file gives elsewhere.
        series = {key: value for key, value in settings.items() if key != "weights"}
        today = StudyFile.model_validate(study | {"series": {"x": series}}).model_dump(mode="json")
        settings, study = merged(today["series"]["x"], settings), merged(today, study)
    return settings | {key: value for key, value in study.items() if key not in {*NOT_RECORDED, "simulated"}}


def _facts(record: dict[str, Any]) -> dict[str, dict[str, str]]:
    parts = {part: record.get(part) or {} for part in ("binomial", "positive")}
    inputs = {f"file {s['name']}": f"{s['rows']:,} rows, sha256 {s['sha256'][:12]}" for s in record["inputs"]}
    terms = {name: _formula(part) for name, part in parts.items()}
    if (used := record.get("model")) not in (None, record["settings"]["model"]):
        terms["model"] = used
    return {
        "data": inputs | {"kind": SIMULATED if record["simulated"] else "real", "unit": record["unit"]},
        "settings": _flat(_settings(record) | {"catchindex": record["versions"]["catchindex"]}),
        "terms": terms | {"status": record["status"]},
    }


def _changes(old: Run, new: Run) -> Iterator[tuple[Any, ...]]:
    before, after = _facts(old[0]), _facts(new[0])
    for section in before:
        for item in before[section] | after[section]:
            pair = before[section].get(item, ""), after[section].get(item, "")
            if pair[0] != pair[1] or SIMULATED in pair:
                yield section, item, None, *pair, np.nan
    first, second = old[1].align(new[1])
    if (first["scaled_index"].notna() & second["scaled_index"].notna()).any():
        second["scaled_index"] = on_scale_of(first["scaled_index"], second["scaled_index"])
    for item in first.columns.drop("index"):
        section = "index" if item in ("scaled_index", "cv") else "data"
        for year, was, now in zip(first.index, first[item], second[item], strict=True):
            if item == "scaled_index" or not np.isclose(was, now, rtol=1e-9, atol=0, equal_nan=True):
                yield section, item, year, was, now, 100 * (now / was - 1) if was else np.nan


def compare(old: str | Path, new: str | Path) -> pd.DataFrame:
    """What changed between two output folders: series, section, item, year, old, new, change_pct.

    Sections are data, settings, terms and index. Every year's scaled index is listed, the new one put on the
    old one's scale over the years that both have, so that added years alone change nothing.
    """
    before, after = read_runs(Path(old)), read_runs(Path(new))
    lines: list[tuple[Any, ...]] = []
    for name in before | after:
        if name in before and name in after:
            lines += [(name, *change) for change in _changes(before[name], after[name])]
        else:
            present = ["present" if name in runs else "absent" for runs in (before, after)]
            lines.append((name, "settings", "series", None, *present, np.nan))
    return pd.DataFrame(lines, columns=COLUMNS).astype({"year": "Int64"})
