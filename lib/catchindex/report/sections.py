"""The sections of a report. A notebook calls them in the order that suits its story."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.export.outputs import Results, listed, write_outputs
from catchindex.export.tables import summary, versions
from catchindex.report import charts, content, html, maps, prose, tables
from catchindex.report.blocks import Appendix, Block, Columns, Figure, Heading, Paragraph, Table
from catchindex.report.figures.style import SCALED
from catchindex.report.numbering import Numbering
from catchindex.study.names import folder_name


class Report:
    """Shows sections in a notebook, numbers their captions, and keeps their figures for `save`."""

    def __init__(self, results: Results) -> None:
        self.results = listed(results)
        self._simulated = any(result.simulated for result in self.results)
        self._title: str | None = None
        self._numbering = Numbering()
        self._figures: dict[tuple[Analysis | None, str], Figure] = {}
        self._files: dict[str, bytes] = {}
        self._described: dict[Analysis, bool] = {}  # methods given in full, and whether in the appendix
        self._is_styled = False
        self._held: list[Block] | None = None

    def title(self, text: str | None = None) -> None:
        """The title, by default the study's, and a banner where the data are simulated."""
        from catchindex.report.manuscript import manuscript_of

        # A fault in the authors' text should stop the run now, and not once every figure is drawn.
        manuscript_of(self.results)
        self._is_styled, self._title = False, text
        banner = content.simulated_banner({result.title: result.simulated for result in self.results})
        self._show([Heading(text or self.results[0].study.title, 1), *banner])

    def heading(self, text: str, level: int = 2) -> None:
        self._show([Heading(text, level)])

    def text(self, *paragraphs: str) -> None:
        """Paragraphs of plain text, for prose that holds computed numbers."""
        self._show([Paragraph(str(text)) for text in paragraphs])

    def table(self, frame: pd.DataFrame, caption: str, columns: Columns | None = None) -> None:
        """Any table, whole. `columns` maps those to show to a heading, or to a heading and a format."""
        self._show([Table(frame, caption + " Simulated data." * self._simulated, columns)])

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
        years = next((prose.year_labels(line) for line in lines.values() if isinstance(line, Analysis)), None)
        self._show([charts.overlay_chart(name, values, shows, reading, ylabel, self._simulated, years).block])

    @contextmanager
    def fold(self, summary: str) -> Iterator[None]:
        """Put the sections of a `with` block in the appendix, under one line that the reader can open."""
        outer, self._held = self._held, []
        try:
            yield
        finally:
            held, self._held = self._held, outer
        self._display([Appendix(summary, held)] if outer is None else held)

    def overview(self) -> None:
        """Each series' verdict, a table of them all, and their indices as small multiples."""
        ranked = sorted(self.results, key=lambda result: ["reject", "caution", "use"].index(result.verdict))
        self._show([content.verdict(result, result.title) for result in ranked])
        table = tables.overview(summary(self.results), [prose.span(result, "–") for result in self.results])
        self.table(table.frame, table.caption, table.columns)
        titles = [result.title for result in self.results]
        indices = {
            f"{r.title if len(set(titles)) == len(titles) else r.name}\n"
            f"({r.verdict}{f', {r.status}' * (r.status != 'estimated')})": r.index
            for r in self.results
        }
        self._show([charts.overview_chart(indices, self._simulated, map(prose.year_labels, self.results)).block])

    def series(self, result: Analysis, level: int = 2) -> None:
        """Every section of one series, each under a heading of this level."""
        self.heading("Result", level)
        self.result(result)
        self.detail(result, level)

    def detail(self, result: Analysis, level: int = 2) -> None:
        """Every section that follows the result."""
        sections = {"Data": self.data, "Methods": self.methods}
        if result.settings.parts or result.estimate.parts:
            sections["Model selection" if result.settings.method == "lsmeans" else "Model"] = self.selection
        if result.estimate.has_index:
            sections |= {"Where the stock is": self.space} if result.settings.space else {}
            sections |= {"Diagnostics": self.diagnostics} if result.estimate.parts else {}
            sections["Why it differs from the nominal series"] = self.influence
            sections["Whether it holds"] = self.robustness
        for name, section in sections.items():
            self.heading(name, level)
            section(result)

    def result(self, result: Analysis) -> None:
        """The index, its warnings and its table."""
        self._show(content.outcome(result), result)

    def data(self, result: Analysis) -> None:
        """Rows read, excluded and used; a map of the sets; and how the sampling changed over the years."""
        mapped = (
            figure.number
            for (other, name), figure in self._figures.items()
            if name == "map" and other and other is not result and maps.are_alike(result, other)
            # A print without the appendix must not refer to it.
            if self._held is not None or figure.number.isdecimal()
        )
        self._show(content.data(result, next(mapped, "")), result)

    def methods(self, result: Analysis) -> None:
        """A paragraph generated from the settings and the models used."""
        in_appendix = self._held is not None
        # A print without the appendix must not refer to it.
        method = prose.method(result, [each for each, folded in self._described.items() if in_appendix or not folded])
        if method == prose.method(result):
            self._described[result] = in_appendix
        self._show([Paragraph(f"{method} {prose.fitted(result)}".strip())])

    def selection(self, result: Analysis) -> None:
        """Each part's selection, mixed-model formulations, tests, fit statistics, smooths and multipliers."""
        self._show(content.selection(result), result)

    def space(self, result: Analysis) -> None:
        """With spatial fields: maps of the predicted CPUE by year, and its centre of gravity."""
        self._show(content.space(result), result)

    def diagnostics(self, result: Analysis) -> None:
        """Randomized quantile residuals, catch frequencies and predicted proportions."""
        self._show(content.diagnostics(result), result)

    def influence(self, result: Analysis) -> None:
        """Why the index differs from the nominal series: strata, step plot, influence, and the main term's CDI plot."""
        self._show(content.influence(result), result)

    def robustness(self, result: Analysis) -> None:
        """Whether the index holds: the retrospective, other models and weights, and any bootstrap."""
        self._show(content.robustness(result), result)

    def provenance(self) -> None:
        """Input checksums, settings and versions."""
        said = (
            f"Made by catchindex {versions()['catchindex']}. Each series' model.json records its inputs and settings."
        )
        self._show(
            [Paragraph(said), Appendix("input checksums, settings and versions", [*tables.provenance(self.results)])]
        )

    def save(self, folder: str | Path) -> None:
        """Write the tables, the exports, the working paper and the figures shown so far."""
        from catchindex.report.paper import paper

        files = {"paper.docx": paper(self.results, self._title, self._figures)}
        for (result, name), figure in self._figures.items():
            # A variant shares its name with the series that it varies, and must not take that one's files.
            is_own = result in self.results
            place = f"{folder_name(result.name)}/figures" if result and is_own else "figures"
            stem = name if is_own or not result else f"{name}_{figure.number}"
            files[f"{place}/{folder_name(stem)}.png"] = figure.png
        write_outputs(self.results, folder, self._files | files)

    def _show(self, blocks: list[Block], result: Analysis | None = None) -> None:
        placed = self._numbering.placed(blocks, result, self._held is not None)
        for block in placed:
            for each in block.blocks if isinstance(block, Appendix) else [block]:
                if isinstance(each, Figure):
                    self._figures[result, each.name] = each
        self._display(placed)

    def _display(self, blocks: list[Block]) -> None:
        if self._held is not None:
            self._held += blocks
        else:
            html.display(blocks, styled=not self._is_styled)
            self._is_styled = True


def summary_blocks(result: Analysis) -> list[Block]:
    """How a result shows itself in a notebook."""
    banner = content.simulated_banner({result.title: result.simulated})
    return [Heading(result.title, 4), *banner, *content.outcome(result), *content.models(result)]
