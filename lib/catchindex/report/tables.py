"""The tables of a result, laid out as the papers lay them out."""

from pathlib import PureWindowsPath

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.diagnostics.influence import multipliers as multipliers_of
from catchindex.export.tables import versions
from catchindex.report.blocks import Columns, Format, Table, number_format
from catchindex.report.prose import in_words, year_labels

MOST_LEVELS = 100


def index(result: Analysis) -> Table:
    table = result.estimate.index
    # One format for everything in the unit of CPUE.
    cpue = number_format(table[["nominal", "index"]].stack())
    columns: dict[str, str | tuple[str, Format]] = {"year": "Year", "n": "Sets", "n_positive": "Positive"}
    columns["nominal"] = ("Nominal", cpue)
    if not result.estimate.has_index:
        caption = f"{result.title}: the nominal series, in {result.unit}."
        return Table(result.nominal, caption, columns | {"sd": ("SD", cpue), "se": ("SE", cpue)})
    columns |= {"index": ("Index", cpue), "cv": ("CV", ".3f"), "lcl": ("LCL", cpue), "ucl": ("UCL", cpue)}
    caption = f"{result.title}: the index in {result.unit}, with its CV and 95% limits, and scaled to its mean."
    columns["scaled_index"] = ("Scaled", ".3f")
    if "total" in table:
        columns["total"] = "Total"
        caption += (
            f" Total is the index times the area, {(table['total'] / table['index']).median():,.6g}. It is an amount "
            "that the gear could catch only if CPUE is per area swept, in the unit of that area."
        )
    return Table(table, caption, columns | {"note": "Note"})


def ranked_checks(result: Analysis) -> pd.DataFrame:
    """The checklist, the gravest line first."""
    lines = result.checklist()
    lines["finding"] = lines["finding"].map(result.estimate.sets.as_typed)
    rank = lines["verdict"].map({"reject": 0, "caution": 1, "use": 4}) + lines["status"].map(
        {"warn": 0, "not run": 1, "pass": 2}
    )
    return lines.iloc[rank.argsort(kind="stable")]


def checklist(result: Analysis) -> Table:
    lines = ranked_checks(result)
    weight = lines["status"].mask(lines["status"] == "warn", lines["verdict"].replace("use", "minor"))
    marks = weight.replace({"reject": "warn", "caution": "warn", "pass": "pass" * (result.verdict != "reject")})
    frame = pd.DataFrame({"Status": weight, "Check": lines["check"], "Finding": lines["finding"]})
    return Table(frame, f"{result.title}: checklist.", None, marks.tolist())


def accounting(result: Analysis) -> Table:
    frame = result.accounting
    uncounted = result.estimate.sets.ledger.uncounted.groupby("reason", sort=False).size()
    extra = pd.DataFrame(
        {"item": "Other rows not counted: " + uncounted.index.astype(str), "rows": uncounted.to_numpy()}
    )
    caption = "Rows read, excluded and used. The file excluded.csv gives the row number of each that was not used."
    return Table(pd.concat([frame, extra]), caption, {"item": "", "rows": "Rows", "sets": "Sets"})


def by_factor(result: Analysis) -> Table:
    sets = result.estimate.sets
    positive = pd.Series(sets.catch > 0)
    years = pd.Series(sets.year, dtype="category").cat.rename_categories(dict(year_labels(result)))
    lines: list[tuple[object, ...]] = []
    marks = []
    for name, column in [("Year", years), *sets.variables.select_dtypes("category").items()]:
        counts = positive.groupby(column, observed=True, dropna=False).agg(["size", "sum", "mean"])
        if len(counts) > MOST_LEVELS:
            name, counts = f"{name}: {len(counts):,} levels, too many to list", counts.iloc[:0]
        lines += [
            (name, None, None, None),
            *(("(missing)" if pd.isna(k) else str(k), *row) for k, *row in counts.itertuples()),
        ]
        marks += ["group", *[""] * len(counts)]
    frame = pd.DataFrame(lines, columns=["level", "sets", "positive", "share"])
    columns: Columns = {
        "level": "Level",
        "sets": "Sets",
        "positive": "Positive",
        "share": ("Proportion positive", ".3f"),
    }
    return Table(frame, "Sets and proportion positive, by year and by factor.", columns, marks)


def influence(result: Analysis) -> Table:
    columns: Columns = {
        **({"part": "Part"} if result.estimate.model.is_delta else {}),
        "term": "Term",
        "overall": ("Overall", ".1%"),
        "trend": ("Trend a year", ".2%"),
    }
    caption = "How far each term moves a typical year, and its trend (Bentley et al. 2012)."
    caption += " In the binomial part these are changes in odds." * bool(result.binomial)
    return Table(result.overall_influence(), caption, columns)


def multipliers(result: Analysis) -> Table:
    frame = multipliers_of(result.estimate)
    lines, marks = [], []
    for (part, term), levels in frame.groupby(["part", "term"], sort=False):
        if len(levels) <= MOST_LEVELS:
            lines += [
                {"level": f"{term}, {part} part" if result.estimate.model.is_delta else term},
                *levels.to_dict("records"),
            ]
            marks += ["group", *[""] * len(levels)]
    columns: Columns = {"level": "Level", "sets": "Sets"} | {
        name: (title, "#.3g") for name, title in {"coefficient": "Multiplier", "lcl": "LCL", "ucl": "UCL"}.items()
    }
    caption = "Each level against the average set, with 95% limits."
    caption += " In the binomial part these multiply the odds of a catch." * ("binomial" in set(frame["part"]))
    return Table(pd.DataFrame(lines, columns=list(columns)), caption, columns, marks)


def bootstrap(frame: pd.DataFrame) -> Table:
    columns: Columns = {
        "year": "Year",
        "index": "Index",
        "cv": ("Analytic CV", ".3f"),
        "bootstrap_cv": ("Bootstrap CV", ".3f"),
        "bootstrap_lcl": "2.5%",
        "bootstrap_ucl": "97.5%",
        "failed": "Failed replicates",
    }
    return Table(frame, "Bootstrap within year, with the terms held as chosen.", columns)


def overview(frame: pd.DataFrame, years: list[str] | None = None) -> Table:
    """From the lines of summary.csv."""
    frame = frame.assign(years=years or frame["first_year"].astype(str) + "–" + frame["last_year"].astype(str))
    columns: Columns = {
        "title": "Series",
        "verdict": "Verdict",
        "status": "Status",
        "model": "Model",
        "years": "Years",
        "sets": "Sets",
        "proportion_positive": ("Positive", ".1%"),
        "median_cv": ("Median CV", ".2f"),
    }
    return Table(frame, "The series, with the checklist's verdict on each.", columns)


def provenance(results: list[Analysis]) -> list[Table]:
    sources = dict.fromkeys(source for result in results for source in result.estimate.sets.ledger.sources)
    # A folder's name says nothing to another reader, and may give away its owner's.
    inputs = pd.DataFrame([vars(source) | {"name": PureWindowsPath(source.name).name} for source in sources])
    lines, marks = [], []
    for result in results:
        given = result.settings.model_dump(mode="json", exclude_defaults=True, exclude={"title"})
        lines += [(result.title, ""), *((key, in_words(value)) for key, value in given.items())]
        marks += ["group", *[""] * len(given)]
    caption = "Settings that differ from the defaults. Each series' model.json lists them all."
    return [
        Table(inputs, "Input files.", {"name": "File", "rows": "Rows", "read_as": "Read as", "sha256": "SHA-256"}),
        Table(pd.DataFrame(lines, columns=["Setting", "Value"]), caption, None, marks),
        Table(pd.DataFrame([versions()]), "Software versions."),
    ]
