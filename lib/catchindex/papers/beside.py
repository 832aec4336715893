"""The blocks that set a result beside its paper, the abundance index and a stand-in's truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from catchindex.diagnostics.refits import on_scale_of
from catchindex.diagnostics.trend import trend
from catchindex.papers.answers import change
from catchindex.papers.published import Published
from catchindex.report import charts, content, prose
from catchindex.report import tables as report_tables
from catchindex.report.blocks import Appendix, Block, Columns, Paragraph, Table, number_format
from catchindex.report.figures.style import SCALED
from catchindex.result import Result

_PAPERS, _ABUNDANCE = "Papers' method", "Abundance method"
_MEAN, _TYPICAL = "True mean abundance", "True typical set"


def paper(result: Result, published: Published) -> list[Block]:
    """A nominal series goes with the printed nominal one and its SDs, an index with the printed index and its CVs."""
    printed = published.index(result.name).set_index("year") if result.name in published.names else pd.DataFrame()
    if printed.empty:
        return [Paragraph("The paper prints no index for this series.")]
    is_nominal = result.status == "nominal only"
    ours = result.index.set_index("year")
    if is_nominal:
        own, theirs = ours["scaled_nominal"], printed["scaled_nominal"].fillna(printed["nominal"])
        errors = {"sd": result.nominal.set_index("year")["sd"], "their_sd": printed["nominal_sd"]}
        sources = _sources(published, result, "scaled_nominal", "nominal")
    else:
        # An index printed as 0 with no CV is a year without one.
        own, theirs = ours["scaled_index"], printed["relative"].where(printed["cv"] > 0)
        errors = {"cv": ours["cv"], "their_cv": printed["cv"], "their_n": printed["n"].astype(float)}
        sources = _sources(published, result, "scaled_index", "index")
    if not sources:
        return [Paragraph("The paper prints no nominal series.")]
    theirs = theirs / theirs.mean() if printed["index"].notna().any() else theirs
    shared = own.dropna().index.intersection(theirs.dropna().index)
    here = on_scale_of(theirs, own) if len(shared) else own
    shows = f"{result.title}: this run beside the published {'nominal series' if is_nominal else 'index'} ({sources})."
    if len(shared) > 2:
        shows += f" They are given one mean over the {len(shared)} years that both have, and correlate"
        shows += f" {here.corr(theirs):.2f}.".replace("-", "−")
    reading = "The stand-in was built to have the published trend, so a likeness says nothing about the paper."
    lines = {"This run (simulated)" if result.simulated else "This run": here, "Published": theirs}
    chart = charts.overlay_chart("published", lines, shows, reading * result.simulated, SCALED, result.simulated)

    caption = f"{result.title}: this run and {sources}. “Scaled” is divided by the mean of its own {own.count()} years."
    values = {"n": ours["n"], "own": own, "theirs": theirs, **errors}
    if not np.allclose(here, own, rtol=0.005, equal_nan=True):
        values["here"] = here
        caption += f" “Rescaled” has the mean of “Published” over the {len(shared)} years that both have."
    if printed["index"].notna().any():
        caption += f" “Published” is the printed series divided by the mean of its {theirs.count()} years."
    caption += f" An SD is of single sets, in {result.unit}." * is_nominal
    columns: Columns = {
        "year": "Year",
        "n": "Sets",
        "own": ("Scaled", ".3f"),
        "here": ("Rescaled", ".3f"),
        "cv": ("CV", ".3f"),
        "sd": ("SD", ".2f"),
        "their_n": "Published sets",
        "theirs": ("Published", ".3f"),
        "their_cv": ("Published CV", ".3f"),
        "their_sd": ("Published SD", ".2f"),
    }
    side = pd.DataFrame(values).rename_axis("year").reset_index()
    by_year = Table(side, caption, {name: shown for name, shown in columns.items() if name in side})
    if is_nominal:
        return [chart.block, *content.labelled(result, by_year)]
    detail = content.labelled(result, by_year, _nominal(result, published))
    terms = content.labelled(result, _terms(result, published))
    return [chart.block, *terms, Appendix("both series year by year, and the nominal SEs", [*detail])]


def _sources(published: Published, result: Result, *columns: str) -> str:
    rows = published.printed("index", result.name)
    return "; ".join(dict.fromkeys(row["source"] for row in rows if any(row[column] for column in columns)))


def _nominal(result: Result, published: Published) -> Table:
    printed = published.index(result.name)[["year", "nominal", "nominal_se"]].rename(columns={"nominal": "theirs"})
    cpue, sources = number_format(result.nominal["nominal"]), _sources(published, result, "nominal")
    titles = {"nominal": "Nominal", "sd": "SD", "se": "SE", "theirs": "Published", "nominal_se": "Published SE"}
    columns: Columns = {"year": "Year", "n": "Sets"} | {name: (title, cpue) for name, title in titles.items()}
    caption = f"{result.title}: the nominal series in {result.unit}{f', beside {sources}' * bool(sources)}."
    return Table(result.nominal.merge(printed, how="left"), caption, columns)


def _terms(result: Result, published: Published) -> Table:
    lines = []
    for row in published.terms(result.name).to_dict("records"):
        part = getattr(result, row["part"])
        printed = row["terms"] + f" + random {row['random']}" * bool(row["random"])
        lines.append((row["part"], part.formula if part else "not fitted", printed, row["source"]))
    frame = pd.DataFrame(lines, columns=["Part", "This run", "Published", "Source"])
    return Table(frame, f"{result.title}: the terms of the final model.")


def methods(result: Result, abundance: Result, truth: pd.DataFrame | None) -> list[Block]:
    """Both methods' indices, and on a stand-in the truth that each aims at."""
    if not abundance.estimate.has_index:
        return [Paragraph(f"The abundance method gives no index: {abundance.reason}.")]
    fitted = {_PAPERS: result, _ABUNDANCE: abundance} if result.estimate.has_index else {_ABUNDANCE: abundance}
    tables = {name: each.index.set_index("year") for name, each in fitted.items()}
    lines = {name: table["index"] for name, table in tables.items()}
    years = pd.DataFrame(lines).dropna().index
    if truth is not None:
        lines[_MEAN] = truth["index"]
        # Only a delta model has a typical set. That truth is of the catch as recorded, which may not be the stock.
        if result.estimate.model.is_delta and np.allclose(truth["index"], truth["recorded_index"]):
            lines[_TYPICAL] = truth["typical_index"]
    scaled = {name: line / line.reindex(years).mean() for name, line in lines.items()}
    rows = []
    for name, line in lines.items():
        row: dict[str, object] = {"name": name, "level": line.reindex(years).mean()}
        if name in tables:
            row |= {"change": change(fitted[name].trend().iloc[0]), "cv": tables[name]["cv"].median()}
            row |= {true: (scaled[name] - scaled[true]).abs().mean() for true in (_MEAN, _TYPICAL) if true in scaled}
        else:
            exact = pd.DataFrame({"index": line.reindex(years), "cv": np.nan, "n": 1, "n_positive": 1})
            row["change"] = change(trend(exact[exact["index"] > 0].reset_index()).assign(lcl=np.nan).iloc[0])
        rows.append(row)
    frame = pd.DataFrame(rows)
    columns: Columns = {"name": "Series", "level": ("Mean", "#.3g"), "change": "Change (95% limits)"}
    columns = {
        **columns,
        "cv": ("Median CV", ".2f"),
        _MEAN: ("Gap to true mean", ".2f"),
        _TYPICAL: ("Gap to typical", ".2f"),
    }
    caption = f"{result.title}: each series' mean in {result.unit}, and its change along its trend line."
    reading = ""
    if truth is not None:
        caption += " A gap is between the scaled series, in an average year."
        caption += " A true line weighs the years with an index equally."
        reading = "The abundance method aims at the true mean."
        if _TYPICAL in lines:
            reading += " LS-means aim at a typical set, one of average logit, whose catch can swing more."
    shows = f"{result.title}: each series divided by its mean over the same {len(years)} years."
    formula = abundance.estimate.parts[-1].formula
    said = f"The abundance index is from a {abundance.estimate.model.name} model of {formula}"
    said += ", the distribution that predicts the catches best." if abundance.settings.model == "auto" else "."
    said += f" It rests on {abundance.index['n'].sum():,} sets. Its checklist was not run, and it is not exported."
    labels = prose.year_labels(result)
    return [
        Paragraph(said),
        charts.overlay_chart("methods", scaled, shows, reading, SCALED, result.simulated, labels).block,
        *content.labelled(result, Table(frame, caption, {k: v for k, v in columns.items() if k in frame})),
        Appendix("the abundance index, year by year", [*content.labelled(result, _by_year(abundance))]),
    ]


def _by_year(abundance: Result) -> Table:
    table = report_tables.index(abundance)
    return replace(table, caption=f"Abundance method. {table.caption}")
