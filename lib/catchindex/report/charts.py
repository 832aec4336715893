"""A figure with its words, and each kind that a result can draw."""

import inspect
import io
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from catchindex.diagnostics.analysis import Analysis
from catchindex.errors import StudyError, first_few, suggest
from catchindex.export.tables import SIMULATED
from catchindex.report import blocks, html, maps, model_plots, plots
from catchindex.report.drawing import Drawn
from catchindex.report.figures import indices
from catchindex.report.figures.fonts import FontWarning, supply_letters
from catchindex.report.figures.style import RED, arrange, label_years, style, thin_ticks
from catchindex.report.prose import year_labels


@dataclass
class Chart:
    """A matplotlib figure with its words. It displays itself in a notebook."""

    name: str
    figure: Figure
    shows: str
    reading: str
    simulated: bool

    def __post_init__(self) -> None:
        if self.simulated:
            self.figure.suptitle(SIMULATED, x=0.995, y=0.99, ha="right", color=RED, fontsize=8, fontweight="bold")
        with style():
            thin_ticks(self.figure)
            if lacking := supply_letters(self.figure):
                said = f"No installed font has {first_few(lacking, 10)}, so the figure has boxes in their place."
                self.shows += f" {said}"
                warnings.warn(f"{said} Install a font that has them, such as one of the Noto fonts.", FontWarning, 4)
            arrange(self.figure)

    @property
    def caption(self) -> str:
        return " ".join(filter(None, [self.shows, self.reading, "Simulated data." * self.simulated]))

    @cached_property
    def png(self) -> bytes:
        buffer = io.BytesIO()
        self._write(buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        return buffer.getvalue()

    @property
    def block(self) -> blocks.Figure:
        caption = self.shows + " Simulated data." * self.simulated
        return blocks.Figure(self.name, self.png, caption, self.shows, self.reading)

    def save(self, path: str | Path) -> None:
        """Save in the format of the file's ending, such as .png, .pdf or .svg."""
        self._write(path, dpi=300, bbox_inches="tight")

    def _write(self, target: Any, **options: Any) -> None:
        with style():
            self.figure.savefig(target, **options)

    def _repr_html_(self) -> str:
        return html.render([self.block])

    def _ipython_display_(self) -> None:
        html.display([self.block])


KINDS: dict[str, Callable[..., Drawn]] = {
    draw.__name__.lstrip("_"): draw for module in (plots, model_plots, maps) for draw in module.KINDS
}


def chart(result: Analysis, kind: str, **options: str) -> Chart:
    if kind not in KINDS:
        raise StudyError(f'There is no figure "{kind}". {suggest(kind, KINDS)}')
    if unknown := options.keys() - inspect.signature(KINDS[kind]).parameters.keys():
        raise StudyError(f'The figure "{kind}" has no option {first_few(sorted(unknown))}. See help(result.plot).')
    with style():
        figure, shows, reading = KINDS[kind](result, **options)
        label_years(figure.axes, year_labels(result))
        return Chart("_".join([kind, *options.values()]), figure, shows, reading, result.simulated)


def overview_chart(
    indices_by_title: Mapping[str, pd.DataFrame], simulated: bool, years: Iterable[Mapping[int, str]] = ()
) -> Chart:
    shows = "Every series: the standardized index with 95% limits, and the nominal series, each divided by its mean."
    with style():
        figure = indices.small_multiples(indices_by_title)
        for axes, labels in zip(figure.axes, years, strict=False):
            label_years([axes], labels)
        return Chart("overview", figure, shows, "", simulated)


def overlay_chart(
    name: str,
    lines: Mapping[str, pd.Series],
    shows: str,
    reading: str,
    ylabel: str,
    simulated: bool,
    years: Mapping[int, str] | None = None,
) -> Chart:
    with style():
        figure = indices.overlay(lines, ylabel)
        label_years(figure.axes, years or {})
        return Chart(name, figure, shows, reading, simulated)
