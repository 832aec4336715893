"""The front page and the summary of all of a project's series, from what their notebooks wrote."""

from pathlib import Path
from urllib.parse import quote

import pandas as pd
from bs4 import BeautifulSoup, SoupStrainer
from markupsafe import Markup

from catchindex.export.tables import SIMULATED, csv_bytes
from catchindex.report import charts, html, tables
from catchindex.report.page import page
from catchindex.study.names import folder_name

_LINKS = Markup('<p><a href="{0}/report.html">Report</a> · <a href="{0}/exports/tables.xlsx">Tables</a></p>')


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
    pieces = [
        html.heading("Abundance indices", 1),
        html.simulated_banner(is_simulated),
        html.paragraph(
            f"{len(summary)} series from {len(surveys)} surveys; {(summary['status'] == 'estimated').sum()} have an "
            "index that is handed to the assessment files. Each survey's report gives the data, models and checks."
        ),
        html.heading("All series", 2),
        html.image(chart.png, chart.shows, Markup("<b>Figure 1.</b> {}").format(chart.caption)),
    ]
    for number, (name, lines) in enumerate(summaries.items(), 1):
        report = (outputs / name / "report.html").read_text(encoding="utf-8")
        table = tables.overview(lines)
        label = " Simulated data." * bool((lines["data"] == SIMULATED).any())
        pieces += [
            html.heading(BeautifulSoup(report, "html.parser", parse_only=SoupStrainer("title")).get_text().strip(), 2),
            _LINKS.format(quote(name)),
            html.table(
                table.frame,
                Markup("<b>Table {}.</b> {}").format(number, table.caption + label),
                table.columns,
            ),
        ]
    return {
        "index.html": page(html.block(*pieces)).encode(),
        "summary.csv": csv_bytes(summary),
        "overview.png": chart.png,
    }
