"""Simulate a whole survey from a parameter file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from catchindex.arrays import Floats
from catchindex.errors import StudyError
from catchindex.simulate.columns import draw_columns
from catchindex.simulate.files import as_recorded, check_target, lay_out, write
from catchindex.simulate.parameters import Parameters, Truth, in_years, read_parameters
from catchindex.simulate.stocks import Population, reference

VALID = -1


@dataclass(frozen=True)
class StandIn:
    """The files of a simulated survey, and the truth behind them.

    `truth` has a row for each series and year: `n` sets, their expected `proportion_positive`, and `index`,
    the expected catch per unit effort had the same sets been made in every year. `recorded_index` is the
    part of it that the files give under the series' species names. `scaled_index` has a mean of 1.
    """

    files: list[Path]
    truth: pd.DataFrame
    truth_file: Path


def simulate_survey(parameters_path: str | Path, out_folder: str | Path, seed: int | None = None) -> StandIn:
    """Write the survey that a parameter file describes, and `<its name>_truth.csv`, into `out_folder`.

    `seed` replaces the file's own. Every file ends in a column `simulated`; no other file is overwritten.
    """
    source, folder = Path(parameters_path), Path(out_folder)
    parameters = read_parameters(source)
    paths, truth_file = [folder / name for name in parameters.files], folder / f"{source.stem}_truth.csv"
    for path in [*paths, truth_file]:
        check_target(path)

    rng = np.random.default_rng(parameters.seed if seed is None else seed)
    records = _draw_records(parameters, rng)
    sets = records[records["void"] == VALID]
    effort = _effort(sets, parameters)
    populations = {
        name: Population(name, stock, sets, effort, rng) for name, stock in parameters.stocks.items()
    }
    shared, together = rng.random(len(sets)), rng.random(len(sets)) < parameters.together
    catches = pd.concat(
        [one.draw(np.where(together, shared, rng.random(len(sets))), rng) for one in populations.values()],
        ignore_index=True,
    )
    catches["set"] = sets.index[catches["set"]]
    truth = pd.concat(
        [_truth(name, series, sets, populations, parameters) for name, series in parameters.series.items()],
        ignore_index=True,
    )

    records = as_recorded(records, parameters.columns, rng)
    for column, year in parameters.blank_before.items():
        records[column] = records[column].mask(records["year"] < year)
    for path, file in zip(paths, parameters.files.values(), strict=True):
        write(lay_out(file, records, catches, parameters, rng), path)
    write(truth, truth_file)
    return StandIn(paths, truth, truth_file)


def _draw_records(parameters: Parameters, rng: np.random.Generator) -> pd.DataFrame:
    """Every set and void record, in order of date. `void` is the kind of void record, or VALID."""
    years = np.arange(parameters.years[0], parameters.years[1] + 1)
    shares = [1, *(void.share for void in parameters.void)]
    counts = np.outer(in_years(parameters.sets_per_year, years), shares).round().astype(int)
    if not counts[:, 0].any():
        raise StudyError("sets_per_year is 0 in every year.")
    year, kind = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(shares))
    records = draw_columns(pd.DataFrame({"year": years[year], "void": kind + VALID}), parameters.columns, rng)
    records = records.sort_values(parameters.date, kind="stable", ignore_index=True)
    within = parameters.serial_within
    records[parameters.serial] = 1 + (records.groupby(within).cumcount() if within else records.index)
    return records


def _effort(sets: pd.DataFrame, parameters: Parameters) -> Floats:
    effort = np.full(len(sets), 1 / parameters.effort_per)
    for column in parameters.effort:
        values = pd.to_numeric(sets[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if not (values > 0).all():
            raise StudyError(f"effort: {column} must be a number above 0 in every set. Give it a min.")
        effort *= values
    return effort


def _truth(
    name: str, series: Truth, sets: pd.DataFrame, populations: dict[str, Population], parameters: Parameters
) -> pd.DataFrame:
    kept = sets["year"] >= series.first_year
    for column, levels in series.keep.items():
        kept &= sets[column].isin(levels)
    if not len(rows := np.flatnonzero(kept)):
        raise StudyError(f"series.{name} keeps no set.")
    stocks = [populations[stock] for stock in series.stocks]
    first, p = stocks[0], np.array([stock.p[rows] for stock in stocks])
    any_caught = parameters.together * p.max(axis=0) + (1 - parameters.together) * (1 - (1 - p).prod(axis=0))
    index = sum(stock.index(reference(rows)) for stock in stocks)
    true, recorded = (
        first.share_of(series.species, as_recorded=flag) if series.species else 1 for flag in (False, True)
    )
    n = np.bincount(first.year[rows], minlength=len(first.years))
    positives = np.bincount(first.year[rows], any_caught, len(first.years)) * recorded
    truth = pd.DataFrame(
        {
            "series": name,
            "year": first.years,
            "n": n,
            "proportion_positive": positives / np.maximum(n, 1),
            "index": index * true,
            "recorded_index": index * recorded,
        }
    )[n > 0]
    return truth.assign(scaled_index=truth["index"] / truth["index"].mean())
