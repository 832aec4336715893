"""The front page and the summary of all of a project's series, from what their notebooks wrote."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from catchindex.combining import combine
from catchindex.diagnostics.trend import trend
from catchindex.export.tables import SIMULATED, csv_bytes
from catchindex.papers.answers import change
from catchindex.papers.published import Published
from catchindex.report import charts, content, html, tables
from catchindex.report.blocks import Appendix, Block, Columns, Heading, Paragraph, Table, led, listing
from catchindex.report.numbering import Numbering
from catchindex.report.page import page, title_of
from catchindex.study.names import folder_name

_LINKS = (
    '<p><a href="{0}/report.html">Report</a> · <a href="{0}/paper.docx">Working paper</a> · '
    '<a href="{0}/exports/tables.xlsx">Tables</a></p>'
)


def front_page(project: Path, surveys: list[str]) -> dict[str, bytes]:
    """File name -> content."""
    outputs = project / "outputs"
    summaries = {
        name: pd.read_csv(outputs / name / "summary.csv", keep_default_na=False, na_values=[""]) for name in surveys
    }
    summary = pd.concat(summaries, names=["notebook"]).reset_index(level=0)
    indices, is_simulated = {}, {}
    for line in summary.itertuples():
        title = (
            f"{line.title}\n{line.notebook}" + f" ({line.verdict}{f', {line.status}' * (line.status != 'estimated')})"
        )
        indices[title] = pd.read_csv(outputs / line.notebook / folder_name(line.series) / "index.csv")
        is_simulated[f"{line.title} ({line.notebook})"] = line.data == SIMULATED
    chart = charts.overview_chart(indices, any(is_simulated.values()))
    counts = summary["verdict"].value_counts()
    verdicts = [f"“{verdict}” for {counts[verdict]}" for verdict in ("use", "caution", "reject") if verdict in counts]
    lead = (
        f"{len(summary)} series from {len(surveys)} surveys; {(summary['status'] == 'estimated').sum()} have an "
        f"index that is handed to the assessment files. The checklists' verdict is {listing(verdicts)}. "
        "Each survey's report gives the data, models and checks."
    )
    printed = published_indices(project, surveys, summary)
    if len(printed) and any(is_simulated.values()):
        lead += " The combination of published indices at the end is not simulated."
    head = [Heading("Abundance indices", 1), *content.simulated_banner(is_simulated), Paragraph(lead)]
    numbering = Numbering()
    pieces = [html.render([*head, Heading("All series"), *numbering.placed([chart.block], None)])]
    for name, lines in summaries.items():
        table = tables.overview(lines)
        label = " Simulated data." * bool((lines["data"] == SIMULATED).any())
        pieces += [
            html.render([Heading(title_of((outputs / name / "report.html").read_text(encoding="utf-8")))]),
            _LINKS.format(quote(name)),
            html.render(numbering.placed([replace(table, caption=table.caption + label)], name)),
            html.render(
                led(f"{line.title}: {line.verdict}.", line.verdict_reason, line.verdict) for line in lines.itertuples()
            ),
        ]
    for stock, given in printed.groupby("stock", sort=False):
        blocks = _combined(str(stock), given, all(is_simulated.values()) and printed["stock"].nunique() == 1)
        pieces.append(html.render(numbering.placed(blocks, stock)))
    return {
        "index.html": page("\n".join(pieces)).encode(),
        "summary.csv": csv_bytes(summary),
        "overview.png": chart.png,
    }


def published_indices(project: Path, surveys: list[str], summary: pd.DataFrame) -> pd.DataFrame:
    """The printed indices of each stock that has several: stock, series, year, index, cv and source."""
    titles = {(line.notebook, line.series): line.title for line in summary.itertuples()}
    lines = []
    for survey in surveys:
        folder = project / "data" / survey / "published"
        if not folder.is_dir():
            continue
        published = Published(folder)
        for name in published.names:
            if stock := published.about(name)["stock"]:
                title = f"{titles.get((survey, name), name)} ({survey})"
                index = published.index(name).query("relative > 0 and cv > 0")
                lines += [(stock, title, row.year, row.relative, row.cv, row.source) for row in index.itertuples()]
    table = pd.DataFrame(lines, columns=["stock", "series", "year", "index", "cv", "source"])
    return table[table.groupby("stock")["series"].transform("nunique") > 1]


def _combined(stock: str, printed: pd.DataFrame, is_alone: bool) -> list[Block]:
    combination = combine(printed[["series", "year", "index", "cv"]])
    index, errors = combination.index, combination.process_error
    line = trend(index.assign(n=1, n_positive=1)).iloc[0]
    said = (
        f"The {len(errors)} indices are those that the papers print, combined by the hierarchical model of Conn "
        f"(2010). From {line['first']} to {line['last']} the combination changed along its trend line, with 95% "
        f"limits, by {change(line)}. In {(index['n_series'] == 1).sum()} of its {len(index)} years it rests on "
        f"one survey. The chains {'converged' if combination.converged else 'DID NOT CONVERGE'}: the largest R-hat is "
        f"{combination.r_hat:.3f}."
    )
    mark = "This is the one result on this page that is not simulated." if is_alone else "This is not simulated."
    errors = errors.assign(source=errors["series"].map(printed.groupby("series")["source"].first()))
    limits: Columns = {"lcl": ("LCL", ".2f"), "ucl": ("UCL", ".2f")}
    of_errors = {"series": "Series", "source": "Source", "years": "Years", "sigma": ("Process error", ".2f"), **limits}
    given = printed.assign(cell=printed["index"].map("{:.3f}".format) + printed["cv"].map(" ({:.3f})".format))
    by_year = index.join(given.pivot(index="year", columns="series", values="cell"), on="year")
    of_years = {"year": "Year", "index": ("Combined", ".2f"), "cv": ("CV", ".2f"), **limits}
    of_years |= {name: name for name in errors["series"]}
    caption = "The combination with its 95% limits, and each published index with its CV."
    return [
        Heading(f"The published indices of {stock}, combined"),
        led("Published data.", mark, "notice"),
        Paragraph(said),
        combination.plot().block,
        Table(errors, "Each index's process error, an SD of ln index, with 95% limits.", of_errors),
        Appendix("the combination and its inputs, year by year", [Table(by_year, caption, of_years)]),
    ]
