"""The front page and the summary of all of a project's series, from what their notebooks wrote."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from catchindex.export.tables import SIMULATED, csv_bytes
from catchindex.report import charts, content, html, tables
from catchindex.report.blocks import Heading, Paragraph
from catchindex.report.page import page, title_of
from catchindex.study.names import folder_name

_LINKS = (
    '<p><a href="{0}/report.html">Report</a> · <a href="{0}/paper.docx">Working paper</a> · '
    '<a href="{0}/exports/tables.xlsx">Tables</a></p>'
)


def front_page(outputs: Path, surveys: list[str]) -> dict[str, bytes]:
    """File name -> content."""
    summaries = {
        name: pd.read_csv(outputs / name / "summary.csv", keep_default_na=False, na_values=[""]) for name in surveys
    }
    summary = pd.concat(summaries, names=["notebook"]).reset_index(level=0)
    indices, is_simulated = {}, {}
    for line in summary.itertuples():
        title = f"{line.title}\n{line.notebook}" + f" ({line.status})" * (line.status != "estimated")
        indices[title] = pd.read_csv(outputs / line.notebook / folder_name(line.series) / "index.csv")
        is_simulated[f"{line.title} ({line.notebook})"] = line.data == SIMULATED
    chart = charts.overview_chart(indices, any(is_simulated.values()))
    lead = (
        f"{len(summary)} series from {len(surveys)} surveys; {(summary['status'] == 'estimated').sum()} have an "
        "index that is handed to the assessment files. Each survey's report gives the data, models and checks."
    )
    head = [Heading("Abundance indices", 1), *content.simulated_banner(is_simulated), Paragraph(lead)]
    pieces = [html.render([*head, Heading("All series"), replace(chart.block, number="1")])]
    for number, (name, lines) in enumerate(summaries.items(), 1):
        table = tables.overview(lines)
        label = " Simulated data." * bool((lines["data"] == SIMULATED).any())
        pieces += [
            html.render([Heading(title_of((outputs / name / "report.html").read_text(encoding="utf-8")))]),
            _LINKS.format(quote(name)),
            html.render([replace(table, caption=table.caption + label, number=str(number))]),
        ]
    return {
        "index.html": page("\n".join(pieces)).encode(),
        "summary.csv": csv_bytes(summary),
        "overview.png": chart.png,
    }
