"""The tables behind the checks, as grids of years."""

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.report.blocks import Columns, Table, number_format, rounded
from catchindex.report.prose import part_name

# Columns of one table, and the tables that one factor may take.
ACROSS, MOST_TABLES = 9, 4


def _grids(cells: pd.DataFrame, caption: str, across: int = ACROSS) -> list[Table]:
    """Text by year, in as many tables as its columns need."""
    found = []
    for start in range(0, min(cells.shape[1], across * MOST_TABLES), across):
        piece = cells.iloc[:, start : start + across]
        # By position, since a level may be called "year".
        columns: Columns = {"year": "Year", **{str(at): (str(name), str) for at, name in enumerate(piece)}}
        frame = piece.set_axis(list(columns)[1:], axis=1).rename_axis("year").reset_index()
        which = f" Columns {start + 1} to {start + piece.shape[1]} of {cells.shape[1]}." * (cells.shape[1] > across)
        found.append(Table(frame, caption + which, columns))
    return found


def sampling(result: Analysis) -> list[Table]:
    """Catch and effort, sets by level, and the covariates, each by year."""
    tables = result.check_tables()
    columns: Columns = {
        "year": "Year",
        "n": "Sets",
        "catch": "Catch",
        "largest_catch": "Largest catch",
        "effort": "Effort",
        "median_effort": "Median effort",
    }
    found = [Table(tables["catch_and_effort"], "Catch and effort by year.", columns)]
    if (sets := tables.get("sets_by_level")) is not None:
        text = [f"{n:,} ({positive:,})" if n else "–" for n, positive in sets[["n", "n_positive"]].to_numpy()]
        for name, levels in sets.assign(text=text).groupby("factor", sort=False):
            cells = levels.pivot(index="year", columns="level", values="text")[levels["level"].unique()]
            found += _grids(cells, f"Sets by year and {name}, with the positive ones in brackets. A dash is no set.")
    if (ranges := tables.get("covariate_ranges")) is not None:
        by_name = {name: _ranges(years) for name, years in ranges.groupby("covariate", sort=False)}
        found += _grids(pd.DataFrame(by_name), "Each covariate's mean by year, with its range.", 4)
        pairs = tables["correlations"]
        grid = pairs.pivot(index="second", columns="first", values="correlation")
        grid = grid.loc[pairs["second"].unique(), pairs["first"].unique()]
        shown: Columns = {"name": "", **{str(at): (name, ".2f") for at, name in enumerate(grid)}}
        frame = grid.set_axis(list(shown)[1:], axis=1).rename_axis("name").reset_index()
        found.append(Table(frame, "Correlations of the covariates, with each other and with year.", shown))
    return found


def _ranges(years: pd.DataFrame) -> pd.Series:
    values = years.set_index("year")[["mean", "min", "max"]].dropna()
    form = number_format(values["mean"] + 1e-9)
    text = [
        f"{mean:z{form}} ({low:z{form}} to {high:z{form}})".replace("-", "−") for mean, low, high in values.to_numpy()
    ]
    return pd.Series(text, values.index, dtype=object)


def coefficients(result: Analysis) -> Table:
    lines, marks = [], []
    for part, table in (
        result.check_tables().get("coefficients", pd.DataFrame(columns=["part"])).groupby("part", sort=False)
    ):
        table = table.assign(
            name=[result.estimate.sets.as_typed(n) if n.startswith("year") else n for n in table["name"]]
        )
        lines += [{"name": part_name(result, part).capitalize()}, *table.to_dict("records")]
        marks += ["group", *[""] * len(table)]
    columns: Columns = {"name": "Coefficient", "estimate": ("Estimate", rounded), "se": ("SE", rounded)}
    caption = "Fixed coefficients on the link scale. A level that is not listed is the reference."
    return Table(pd.DataFrame(lines, columns=list(columns)), caption, columns, marks)
