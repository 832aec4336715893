"""The index in the forms that Stock Synthesis, JABBA and SPiCT read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.errors import StudyError
from catchindex.export.tables import SIMULATED, csv_bytes, labelled


def _year_range(result: Analysis) -> tuple[int, int]:
    return result.study.export.years or (result.index["year"].min(), result.index["year"].max())


def _observations(result: Analysis) -> pd.DataFrame:
    """year, index, se_log, for the years that have both. JABBA would put 0.09 in place of a blank SE."""
    index = result.index
    index = index[(index["cv"] > 0) & index["year"].between(*_year_range(result))]
    return index[["year", "index"]].assign(se_log=np.sqrt(np.log1p(index["cv"] ** 2)))


def _fleet(result: Analysis) -> int:
    """Series are numbered by their place in the study, so a number does not depend on which were run."""
    fleet, names = result.study.export.fleet, list(dict.fromkeys([*result.study.series, result.name]))
    if isinstance(fleet, int):
        return fleet + names.index(result.name)
    unnumbered = [name for name in names if name not in fleet]
    return fleet.get(result.name) or max(fleet.values(), default=0) + 1 + unnumbered.index(result.name)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _stock_synthesis(usable: Sequence[Analysis], others: Sequence[Analysis]) -> bytes:
    fleets = [_fleet(result) for result in usable]
    if len(set(fleets)) < len(fleets):
        if any(result.study.export.fleet != 1 for result in usable):
            raise StudyError("export.fleet gives two series the same fleet number. Give each its own.")
        fleets = list(range(1, len(usable) + 1))  # Results of separate studies, none of which chose a number.
    lines = [f"# {SIMULATED}: not for use in an assessment"] * any(r.simulated for r in [*usable, *others])
    for result in others:
        why = "no year of the range has an index and a CV" if result.status == "estimated" else result.status
        lines.append(f"# Left out: {_one_line(result.name)} ({why})")
    lines += [_one_line(f"# Verdict on {r.name}: {r.verdict}. {r.verdict_reason}") for r in usable]
    lines += [
        "# Stock Synthesis 3.30 index observations. The model's own block of units and errors needs a line",
        "# for each fleet below: fleet, units (0 numbers, 1 biomass), error type (0 lognormal), SD report.",
        *(
            f"# {fleet} <units> 0 0  # {_one_line(result.name)}, {_one_line(result.unit)}"
            for fleet, result in zip(fleets, usable, strict=True)
        ),
        "#_year month fleet obs se_log",
    ]
    for fleet, result in zip(fleets, usable, strict=True):
        month = result.study.export.month
        lines += [
            f"{y} {month:g} {fleet} {i:.8g} {se:.8g}" for y, i, se in _observations(result).itertuples(index=False)
        ]
    return "\n".join([*lines, "-9999 0 0 0 0", ""]).encode()


def _jabba(usable: Sequence[Analysis], years: range, column: str) -> bytes:
    """JABBA matches rows to its catch table by position, so every year of the range has one."""
    columns = [
        _observations(result)
        .set_index("year")[column]
        .reindex(years)
        .rename(result.name + "_SIMULATED" * result.simulated)
        for result in usable
    ]
    return csv_bytes(pd.concat([pd.Series(years, index=years, name="year"), *columns], axis=1), for_programs=True)


def _spict(usable: Sequence[Analysis]) -> bytes:
    tables = []
    for result in usable:
        seen = _observations(result)
        columns = {
            "timeI": seen["year"] + (result.study.export.month - 1) / 12,
            "obsI": seen["index"],
            "stdevfacI": seen["se_log"] / seen["se_log"].mean(),
        }
        tables.append(labelled(pd.DataFrame(columns).assign(series=result.name), result))
    table = pd.concat(tables) if tables else pd.DataFrame(columns=["timeI", "obsI", "stdevfacI", "series"])
    return csv_bytes(table, for_programs=True)


def assessment_files(results: Sequence[Analysis]) -> dict[str, bytes]:
    """File name -> content. Only series whose status is "estimated", and that have a year to give, are handed on."""
    usable = [result for result in results if result.status == "estimated" and len(_observations(result))]
    firsts, lasts = zip(*map(_year_range, results), strict=True)
    years = range(min(firsts), max(lasts) + 1)
    return {
        "ss3.dat": _stock_synthesis(usable, [result for result in results if result not in usable]),
        "jabba_cpue.csv": _jabba(usable, years, "index"),
        "jabba_se.csv": _jabba(usable, years, "se_log"),
        "spict.csv": _spict(usable),
    }
