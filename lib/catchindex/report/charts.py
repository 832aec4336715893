"""Each figure of a result, with its caption and a sentence on how to read it."""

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
from scipy.special import expit

from catchindex.diagnostics.analysis import Analysis
from catchindex.errors import StudyError, first_few, suggest
from catchindex.export.tables import SIMULATED
from catchindex.methods.base import Part
from catchindex.methods.lsmeans.parts import LsmeansPart
from catchindex.report import blocks, html
from catchindex.report.figures import effects, indices, residuals
from catchindex.report.figures.fonts import FontWarning, supply_letters
from catchindex.report.figures.style import RED, arrange, label_years, style, thin_ticks
from catchindex.report.prose import year_labels

# A figure; what it shows, with any number of this case; and how to read one of its kind.
Drawn = tuple[Figure, str, str]
# Of a factor in a figure of residuals.
MOST_LEVELS = 30


class NothingToDrawError(StudyError):
    """The result lacks what the figure would show."""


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


def _require(condition: object, what: str) -> None:
    if not condition:
        raise NothingToDrawError(f"There is nothing to draw: this series has no {what}.")


def _part(result: Analysis, name: str) -> Part:
    part = {part.name: part for part in result.estimate.parts}.get(name)  # type: ignore[call-overload]
    _require(part, f'fitted "{name}" part')
    return part


def _lsmeans_part(result: Analysis, name: str) -> LsmeansPart:
    if not isinstance(part := _part(result, name), LsmeansPart):
        raise NothingToDrawError('There is nothing to draw: this figure is for method = "lsmeans".')
    return part


def _by_year(table: pd.DataFrame, key: str) -> dict[str, pd.Series]:
    groups = table.set_index("year").groupby(key, sort=False)["scaled_index"]
    return {name: values for name, values in groups if values.notna().any()}


def _index(result: Analysis) -> Drawn:
    figure = indices.index_figure(result.index)
    if not result.estimate.has_index:
        return figure, f"{result.title}: the nominal catch rate by year, divided by its mean.", ""
    shows = f"{result.title}: the standardized index with 95% limits, and the nominal series, each divided by its mean."
    years = result.index.dropna(subset="index")["year"]
    has_gap = len(years) <= result.index["year"].max() - result.index["year"].min()
    return figure, shows, "A year with no index is a gap." * bool(has_gap)


def _sampling(result: Analysis) -> Drawn:
    shows = "Sets used, and the proportion positive, by year."
    return residuals.sampling_figure(result.index), shows, "Years with few positive sets have wide limits."


def _catches(result: Analysis) -> Drawn:
    _require(result.index["n_positive"].sum(), "positive set")
    figure = residuals.catches_figure(result.sets, result.study.data.catch_unit, result.unit)
    model, family = result.estimate.model, result.positive.family if result.positive else ""
    reading = {
        "normal": "A bell shape on the right suits a lognormal." * model.is_delta,
        "gamma": "A longer tail toward low values on the right suits a gamma.",
        "Poisson": "A Poisson suits counts on the left that fall away quickly, with no long tail.",
    }
    return figure, "Frequency of positive catches, and of their ln CPUE.", reading.get(family, "")


def _residual_figure(result: Analysis, name: str, kind: str) -> tuple[Figure, str]:
    part = _part(result, name)
    _require(part.dispersion, "residual variation")
    table = result.residuals().query("part == @name")
    factors = [name for name in table.select_dtypes("category") if 1 < table[name].nunique() <= MOST_LEVELS]
    fitted = {"binomial": "Fitted proportion", "normal": "Fitted ln CPUE", "gamma": f"Fitted {result.unit}"}
    figure = residuals.residual_figure(table, kind, fitted.get(part.family, "Fitted catch in a set"), factors)
    line = " (the line joins their means)" * residuals.has_trend_line(table["fitted"])
    views = ["as a QQ plot", f"against fitted values{line}", "by year", *["by factor"] * bool(factors)]
    of = f"{name} part" if len(result.settings.parts) > 1 else "model"
    return figure, f"residuals of the {of}: {blocks.listing(views)}."


def _residuals(result: Analysis) -> Drawn:
    figure, shows = _residual_figure(result, "positive", "pearson")
    reading = "Boxes (quartiles, with whiskers to 2.5% and 97.5%) should stay near 0. "
    is_normal = _part(result, "positive").family == "normal"
    reading += "QQ points should follow the line." if is_normal else "This family is skewed, so QQ points bend upward."
    return figure, f"Pearson {shows}", reading


def _quantile_residuals(result: Analysis, part: str = "positive") -> Drawn:
    figure, shows = _residual_figure(result, part, "quantile")
    reading = "Under a true model the QQ points follow the line, and every box spans about ±0.67 with whiskers to ±2."
    return figure, f"Randomized quantile {shows}", reading


def _proportions(result: Analysis) -> Drawn:
    part = _lsmeans_part(result, "binomial")
    predicted = expit(part.lsmeans.set_index("year")["estimate"])
    figure = residuals.proportion_figure(result.index, predicted, result.residuals().query("part == 'binomial'"))
    reading = (
        "On the left, the gap is what standardizing changed. On the right, points should lie within their bars "
        "(2 SE) of the line."
        if len(part.terms) > 1 or part.random
        else "With year as the only term, they agree by construction."
    )
    return figure, "Observed against predicted proportion of positive sets.", reading


def _random_effects(result: Analysis, part: str = "binomial") -> Drawn:
    fitted = _lsmeans_part(result, part)
    _require(fitted.random, f"random term in its {part} part")
    figure = effects.random_effects_figure(fitted.random_effects, "logit" if part == "binomial" else "ln CPUE")
    reading = "They should scatter about 0 (any bars are 2 SE). A level that drifts has a trend that the index hides."
    return figure, f"Predicted random effects of the {part} part.", reading


def _steps(result: Analysis) -> Drawn:
    _require(len(result.steps()), "index")
    figure = indices.step_figure(result.index.set_index("year")["scaled_nominal"], result.steps())
    reading = "The step where the two lines part is why the index differs from the nominal series."
    return figure, "Step plot: the index as each term is added.", reading


def _influence(result: Analysis) -> Drawn:
    table = result.influence()
    _require(len(table), "term besides year")
    reading = "Above 1, that year's sampling favoured high catches, and standardizing lowers its index."
    return effects.influence_figure(table), "Annual influence of each term.", reading


def _cdi(result: Analysis, term: str = "", part: str = "positive") -> Drawn:
    distribution = result.coefficient_distribution(term, part)
    annual = result.influence().query("part == @part and term == @term").set_index("year")["influence"]
    reading = "Where the circles (each year's share of sets) move toward levels with high multipliers, influence rises."
    shows = f"{term} in the {part} part: its multipliers with 95% limits, where the sets fell, and its influence."
    return effects.cdi_figure(distribution, annual, term, part), shows, reading


def _retrospective(result: Analysis) -> Drawn:
    peels = _by_year(result.retrospective(), "peel")
    _require(len(peels) > 1, "index long enough to peel")
    ends = [values.index.max() for values in peels.values()]
    lines = {f"To {year_labels(result).get(end, end)}": peel for end, peel in zip(ends, peels.values(), strict=True)}
    shows = f"Retrospective: the index without its last years, on one scale. Mohn's rho is {result.mohns_rho():z.3f}."
    shows = shows.replace("-", "−")
    reading = "Large marks end each peel. With rho near 0, new years do not revise old ones."
    return indices.retrospective_figure(lines), shows, reading


def _sensitivity(result: Analysis) -> Drawn:
    table = result.sensitivity()
    _require(len(table), "index")
    lines = _by_year(table, "variant")
    shows = "The index under other models and weights, with the same terms."
    if failed := [name for name in table["variant"].unique() if name not in lines]:
        shows += f" There is no index under {first_few(failed)}."
    return indices.overlay(lines), shows, "A trend that all lines share does not rest on those choices."


def _bootstrap(result: Analysis) -> Drawn:
    _require("bootstrap" in result.computed, "bootstrap yet: call bootstrap() first")
    table = result.computed["bootstrap"].set_index("year")
    by = table.attrs["cluster"] or "set"
    figure = indices.overlay({"Analytic": table["cv"], f"Bootstrap by {by}": table["bootstrap_cv"]}, "CV of the index")
    reading = "Where the bootstrap's are much larger, the analytic limits are too narrow."
    if any(part.random for part in result.estimate.parts):
        reading += " It does not redraw the random effects, so its own are expected to be smaller."
    shows = "CVs from {replicates:,} bootstrap replicates (seed {seed}) beside the analytic ones.".format(**table.attrs)
    return figure, shows, reading


KINDS: dict[str, Callable[..., Drawn]] = {
    draw.__name__.lstrip("_"): draw
    for draw in (
        _index, _sampling, _catches, _residuals, _proportions, _quantile_residuals, _random_effects,
        _steps, _influence, _cdi, _retrospective, _sensitivity, _bootstrap,
    )
}  # fmt: skip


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
