"""The one look that all figures share."""

import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import AutoLocator, MaxNLocator

# Okabe and Ito's colours, which readers with the common colour blindnesses can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#6B6B6B",
)
COLOURS = [BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY]
MARKERS = "os^DvPX"
WIDTH = 7.6
FONT = "DejaVu Sans"
SCALED = "Index (mean = 1)"

_RC: dict[Any, Any] = {
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], "#262626"),
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # Left to itself, a title measures every tick label first.
    "font.family": FONT,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.formatter.useoffset": False,
    "grid.color": "#ECECEC",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "figure.dpi": 140,
    "savefig.dpi": "figure",
    "text.hinting": "no_hinting",
    "text.parse_math": False,  # A "$" in a level's name is a dollar sign.
}


@contextmanager
def style() -> Iterator[None]:
    with mpl.rc_context(_RC), warnings.catch_warnings():
        # A chart says so itself, once and in plain words.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


class _Years(MaxNLocator):
    """Ticks at whole years."""

    def __init__(self, ticks: int) -> None:
        super().__init__(ticks, integer=True, steps=[1, 2, 5, 10])
        self.ticks = ticks

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return [year for year in super().tick_values(vmin, vmax) if year == round(year)]


def blank_figure(height: float) -> Figure:
    figure = Figure(figsize=(WIDTH, height))
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    return figure


def thin_ticks(figure: Figure) -> None:
    """Ticks take most of the time of a figure, and a few are enough to read it."""
    for axes in figure.axes:
        is_tall = axes.get_position().height * figure.get_figheight() > 2
        for axis, most in ((axes.xaxis, 5), (axes.yaxis, 5 if is_tall else 4)):
            if isinstance(locator := axis.get_major_locator(), AutoLocator):
                locator.set_params(nbins=most)


def arrange(figure: Figure) -> None:
    """Make room for the labels and a legend, once. A layout engine would do it at every draw, at twice the cost."""
    if figure.get_layout_engine() is None:
        below = max((legend.get_window_extent().y1 for legend in figure.legends), default=0) / figure.bbox.height
        TightLayoutEngine(pad=0.5, h_pad=1, w_pad=1.2, rect=(0.006, below, 1, 1)).execute(figure)


def panels(count: int = 1, columns: int = 1, height: float = 3.1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each `height` inches high."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = blank_figure(rows * height + 0.3)
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def with_gaps(values: pd.Series) -> pd.Series:
    """Values by year with a blank for each year missing, so that no line is drawn across it."""
    return values.reindex(range(int(values.index.min()), int(values.index.max()) + 1)).astype(float)


def yearly(axes: Axes, values: pd.Series, ticks: int = 10, **look: Any) -> None:
    values = with_gaps(values)
    look = {"marker": "o", "color": BLUE} | look
    # Marks of the usual size would run together in a long series.
    look.setdefault("markersize", 3.5 if len(values) <= 2.5 * ticks else 2)
    axes.plot(values.index, values, **look)
    year_axis(axes, ticks)


def year_axis(axes: Axes, ticks: int = 10, upright: bool = False) -> None:
    (axes.yaxis if upright else axes.xaxis).set_major_locator(_Years(ticks))


def label_years(all_axes: list[Axes], labels: Mapping[int, str]) -> None:
    """Show years as they were typed, such as "2010/11"."""
    for axis in (axis for axes in all_axes for axis in (axes.xaxis, axes.yaxis)):
        if labels and isinstance(locator := axis.get_major_locator(), _Years):
            locator.set_params(nbins=max(2, locator.ticks * 2 // 3))
            axis.set_major_formatter(lambda year, _: labels.get(round(year), ""))


def level_axis(axes: Axes, levels: pd.Index, room: int = 40) -> None:
    """Label positions 0, 1, ... with levels, slanted if they need more than `room` characters."""
    every = -(-len(levels) // 30)
    names = [wrapped(level, 16) for level in levels[::every]]
    axes.set_xticks(range(0, len(levels), every), names)
    if max(map(len, names)) * len(names) > room:
        for tick in axes.get_xticklabels():
            tick.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def nth_look(position: int) -> dict[str, Any]:
    """Colour and marker both differ, so that lines survive a grey print."""
    again, turn = divmod(position, len(COLOURS))
    return {"color": COLOURS[turn], "marker": MARKERS[turn], "markerfacecolor": "white" if again else None}


def legend_below(figure: Figure, axes: Axes, columns: int = 4) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center" if figure.get_layout_engine() else "lower center", ncols=columns
    )


def wrapped(text: object, width: int) -> str:
    # A label that begins with "_" would be left out of a legend.
    return textwrap.fill(str(text), width, max_lines=3, placeholder="…").replace("_", "\u200b_", str(text)[:1] == "_")
