"""The sections of a report. A notebook calls them in the order that suits its story."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from IPython.display import display_html
from markupsafe import Markup

from catchindex.diagnostics.analysis import Analysis
from catchindex.diagnostics.influence import main_effects
from catchindex.export.outputs import Results, listed, write_outputs
from catchindex.export.tables import summary
from catchindex.methods.lsmeans.estimate import lsmeans_parts
from catchindex.report import charts, html, prose, tables
from catchindex.report.figures.style import SCALED
from catchindex.study.names import folder_name


class Report:
    """Shows sections in a notebook, numbers their captions, and keeps their figures for `save`."""

    def __init__(self, results: Results) -> None:
        self.results = listed(results)
        self._simulated = any(result.simulated for result in self.results)
        self._numbers: dict[str, dict[object, int]] = {"Figure": {}, "Table": {}}
        self._files: dict[str, bytes] = {}
        self._is_styled = False
        self._held: list[str] | None = None

    def title(self, text: str | None = None) -> None:
        """The title, by default the study's, and a banner where the data are simulated."""
        self._is_styled = False
        banner = html.simulated_banner({result.title: result.simulated for result in self.results})
        self._show(html.heading(text or self.results[0].study.title, 1), banner)

    def heading(self, text: str, level: int = 2) -> None:
        self._show(html.heading(text, level))

    def text(self, *paragraphs: str) -> None:
        """Paragraphs of plain text, for prose that holds computed numbers."""
        self._show(*map(html.paragraph, paragraphs))

    def table(self, frame: pd.DataFrame, caption: str, columns: tables.Columns | None = None) -> None:
        """Any table, whole. `columns` maps those to show to a heading, or to a heading and a format."""
        self._show(self._table(tables.Table(frame, caption, columns), None, self._simulated))

    def overlay(
        self,
        name: str,
        lines: Mapping[str, Analysis | pd.Series],
        shows: str,
        reading: str = "",
        ylabel: str = SCALED,
    ) -> None:
        """Results' scaled indices, or any values by year, in one figure that is saved as figures/NAME.png."""
        values = {
            k: v.index.set_index("year")["scaled_index"] if isinstance(v, Analysis) else v for k, v in lines.items()
        }
        self._show(self._chart(charts.overlay_chart(name, values, shows, reading, ylabel, self._simulated), None))

    @contextmanager
    def fold(self, summary: str) -> Iterator[None]:
        """Gather the sections of a `with` block under one line that the reader can open."""
        outer, self._held = self._held, []
        try:
            yield
        finally:
            held, self._held = self._held, outer
        self._show(self._folded(summary, *held))

    def overview(self) -> None:
        """All series as small multiples, with their status."""
        indices = {r.title + f"\n({r.status})" * (r.status != "estimated"): r.index for r in self.results}
        if len(indices) < len(self.results):
            indices = {result.name: result.index for result in self.results}
        chart = charts.overview_chart(indices, self._simulated)
        self._show(self._chart(chart, None), self._table(tables.overview(summary(self.results)), None, self._simulated))

    def series(self, result: Analysis, level: int = 2) -> None:
        """Every section of one series, each under a heading of this level."""
        self.heading("Result", level)
        self.result(result)
        self.detail(result, level)

    def detail(self, result: Analysis, level: int = 2) -> None:
        """Every section that follows the result."""
        sections = {"Data": self.data, "Methods": self.methods}
        if result.settings.parts:
            sections["Model selection"] = self.selection
        if result.estimate.has_index:
            sections["Diagnostics"] = self.diagnostics
            sections["Why it differs from the nominal series"] = self.influence
            sections["Whether it holds"] = self.robustness
        for name, section in sections.items():
            self.heading(name, level)
            section(result)

    def result(self, result: Analysis) -> None:
        """The index, its checklist and its table."""
        self._show(*self._result(result))

    def data(self, result: Analysis) -> None:
        """Rows read, excluded and used; sets and proportion positive by year and by factor."""
        self._show(
            html.paragraph(prose.data_used(result)),
            self._folded(
                "Exclusions, and sets by year and by factor",
                self._table(tables.accounting(result), result),
                html.bullets(list(result.estimate.sets.ledger.notes)),
                self._figure(result, "sampling"),
                self._table(tables.by_factor(result), result),
            ),
        )

    def methods(self, result: Analysis) -> None:
        """A paragraph generated from the settings and the models used."""
        self._show(html.paragraph(prose.methods(result)))

    def selection(self, result: Analysis) -> None:
        """Each part's selection, mixed-model formulations, tests and fit statistics."""
        parts = lsmeans_parts(result.estimate)
        shown: list[Markup] = []
        for name in result.settings.parts:
            found = [tables.selection(result, name)] if (result.selection["part"] == name).any() else []
            if part := getattr(result, name):
                found += [tables.formulations(part)] if len(part.formulations) else []
                anova = part.anova if result.estimate.model.adds_constant else None
                found.append(tables.type3(part) if anova is None else tables.anova(anova))
                found += [tables.variance_components(part)] if part.random else []
            shown += [
                *(self._table(table, result) for table in found),
                self._figure(result, "random_effects", part=name),
            ]
        shown += [self._table(tables.fit_statistics(parts), result)] if parts else []
        detail = self._folded("Selection tables, tests and fit statistics", *shown) if any(shown) else ""
        self._show(_models(result) or html.paragraph("No final model was fitted."), detail)

    def diagnostics(self, result: Analysis) -> None:
        """The papers' diagnostic figures, and randomized quantile residuals."""
        figures = [self._figure(result, kind) for kind in ("catches", "residuals", "proportions")]
        figures += [self._figure(result, "quantile_residuals", part=part) for part in result.settings.parts]
        lead = html.paragraph(prose.goodness_of_fit(result))
        self._show(lead, self._folded("Catch frequencies, residuals and predicted proportions", *figures))

    def influence(self, result: Analysis) -> None:
        """Why the index differs from the nominal series: step plot, influence, and a CDI plot for each term."""
        if not result.estimate.has_index:
            return self.text("There is no index to explain.")
        shown = [self._figure(result, "steps")]
        if len(result.overall_influence()):
            shown += [self._table(tables.influence(result), result), self._figure(result, "influence")]
        for part in result.estimate.parts:
            main = main_effects(result.estimate, part)
            shown += [self._figure(result, "cdi", part=part.name, term=term) for term in main]
        self._show(
            html.paragraph(prose.difference(result)),
            self._folded("Step plot and influence of each term", *shown),
        )

    def robustness(self, result: Analysis) -> None:
        """Whether the index holds: the retrospective, other models and weights, and any bootstrap."""
        if not result.estimate.has_index:
            return self.text("There is no index to test.")
        shown = [self._figure(result, kind) for kind in ("retrospective", "sensitivity", "bootstrap")]
        if "bootstrap" in result.computed:
            shown.append(self._table(tables.bootstrap(result.computed["bootstrap"]), result))
        self._show(html.paragraph(prose.robustness(result)), self._folded("Retrospective and other choices", *shown))

    def provenance(self) -> None:
        """Input checksums, settings and versions."""
        shown = [self._table(table, None) for table in tables.provenance(self.results)]
        self._show(self._folded("Input checksums, settings and versions", *shown))

    def save(self, folder: str | Path) -> None:
        """Write the tables, the exports and the figures shown so far."""
        write_outputs(self.results, folder, self._files)

    def _result(self, result: Analysis) -> list[Markup]:
        withheld = f"Withheld from the assessment files. {result.reason}" * (result.status == "withheld")
        warnings = [text for text in result.warnings if not text.startswith("No index")]
        return [
            html.paragraph(withheld, "ci-notice") if withheld else Markup(),
            html.paragraph(prose.trend(result), "ci-notice" if result.status == "not estimable" else ""),
            self._figure(result, "index"),
            html.bullets(warnings, "ci-notice"),
            self._table(tables.checklist(result), result),
            self._table(tables.index(result), result),
        ]

    def _folded(self, summary: str, *pieces: str) -> Markup:
        # One fold inside another would take two clicks to open.
        return html.folded(summary, *pieces) if self._held is None else Markup("\n").join(pieces)

    def _show(self, *pieces: str) -> None:
        if self._held is not None:
            self._held += pieces
            return
        style = "" if self._is_styled else html.styles()
        self._is_styled = True
        display_html(str(style + html.block(*pieces)), raw=True)

    def _caption(self, kind: str, key: object, text: str) -> Markup:
        # Keyed, so that running a cell again keeps its numbers.
        number = self._numbers[kind].setdefault(key, len(self._numbers[kind]) + 1)
        return Markup("<b>{} {}.</b> {}").format(kind, number, text)

    def _table(self, table: tables.Table, result: Analysis | None, simulated: bool = False) -> Markup:
        label = " Simulated data." * (result.simulated if result else simulated)
        caption = self._caption("Table", (id(result), table.caption), table.caption + label)
        return html.table(table.frame, caption, table.columns, table.marks)

    def _figure(self, result: Analysis, kind: str, **options: str) -> Markup:
        try:
            return self._chart(charts.chart(result, kind, **options), result)
        except charts.NothingToDrawError:
            return Markup()

    def _chart(self, chart: charts.Chart, result: Analysis | None) -> Markup:
        key = (id(result), chart.name)
        caption = self._caption("Figure", key, chart.caption)
        # A variant shares its name with the series that it varies, and must not take that one's files.
        is_own = result in self.results
        place = f"{folder_name(result.name)}/figures" if result and is_own else "figures"
        name = chart.name if is_own or not result else f"{chart.name}_{self._numbers['Figure'][key]}"
        self._files[f"{place}/{folder_name(name)}.png"] = chart.png
        alt = f"{chart.shows} {prose.trend(result)}" if result and chart.name == "index" else chart.shows
        return html.image(chart.png, alt, caption)


def _models(result: Analysis) -> Markup:
    return html.bullets([f"{part.name.capitalize()} part: {part.formula}" for part in result.estimate.parts])


def summary_html(result: Analysis) -> str:
    """How a result shows itself in a notebook."""
    pieces = [
        html.heading(result.title, 4),
        html.simulated_banner({result.title: result.simulated}),
        _models(result),
        *Report(result)._result(result),
    ]
    return str(html.styles() + html.block(*pieces))
