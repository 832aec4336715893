"""Each figure of a result, with its caption and a sentence on how to read it."""

import inspect
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from scipy.special import expit

from catchindex.diagnostics.analysis import Analysis
from catchindex.diagnostics.residuals import uniformity
from catchindex.errors import StudyError, first_few, suggest
from catchindex.export.tables import SIMULATED
from catchindex.methods.lsmeans.estimate import lsmeans_parts
from catchindex.methods.lsmeans.parts import LsmeansPart
from catchindex.report import html
from catchindex.report.figures import effects, indices, residuals
from catchindex.report.figures.style import RED, style

# A figure, what it shows, and how to read it.
Drawn = tuple[Figure, str, str]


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
            self.figure.suptitle(SIMULATED, x=0.995, ha="right", color=RED, fontsize=8, fontweight="bold")

    @property
    def caption(self) -> str:
        return f"{self.shows} {self.reading}{' Simulated data.' * self.simulated}"

    @cached_property
    def png(self) -> bytes:
        buffer = io.BytesIO()
        with style():
            self.figure.savefig(buffer, format="png", metadata={"Software": None})
        return buffer.getvalue()

    def save(self, path: str | Path) -> None:
        """Save in the format of the file's ending, such as .png, .pdf or .svg."""
        with style():
            self.figure.savefig(path, dpi=300)

    def _repr_html_(self) -> str:
        return html.block(html.image(self.png, self.shows, self.caption))


def _require(condition: object, what: str) -> None:
    if not condition:
        raise NothingToDrawError(f"There is nothing to draw: this series has no {what}.")


def _part(result: Analysis, name: str) -> LsmeansPart:
    part = {part.name: part for part in lsmeans_parts(result.estimate)}.get(name)  # type: ignore[call-overload]
    _require(part, f'fitted "{name}" part')
    return part


def _by_year(table: pd.DataFrame, key: str) -> dict[str, pd.Series]:
    groups = table.set_index("year").groupby(key, sort=False)["scaled_index"]
    return {name: values for name, values in groups if values.notna().any()}


def _index(result: Analysis) -> Drawn:
    figure = indices.index_figure(result.index)
    if not result.estimate.has_index:
        return (
            figure,
            f"{result.title}: the nominal catch rate by year, divided by its mean.",
            "There is no index.",
        )
    shows = f"{result.title}: the standardized index with 95% limits, and the nominal series, each divided by its mean."
    return figure, shows, "A year with no index is a gap."


def _sampling(result: Analysis) -> Drawn:
    shows = "Sets used, and the proportion positive, by year."
    return residuals.sampling_figure(result.index), shows, "Years with few positive sets have wide limits."


def _catches(result: Analysis) -> Drawn:
    _require(result.index["n_positive"].sum(), "positive set")
    figure = residuals.catches_figure(result.sets, result.study.data.catch_unit, result.unit)
    return (
        figure,
        "Frequency of positive catches, and of their ln CPUE.",
        "A bell shape on the right suits a lognormal.",
    )


def _residuals(result: Analysis) -> Drawn:
    part = _part(result, "positive")
    _require(part.dispersion, "residual variation")
    fitted = {
        "normal": "Fitted ln CPUE",
        "Poisson": "Fitted catch in a set",
        "gamma": f"Fitted {result.unit}",
    }
    reading = "Boxes (quartiles, with whiskers to 2.5% and 97.5%) and the orange smooth should stay near 0. "
    reading += (
        "QQ points should follow the line."
        if part.family == "normal"
        else "This family is skewed, so QQ points bend upward."
    )
    figure = residuals.residual_figure(result.residuals().query("part == 'positive'"), fitted[part.family])
    return figure, "Residuals of the positive part by year, against fitted values, and as a QQ plot.", reading


def _proportions(result: Analysis) -> Drawn:
    predicted = expit(_part(result, "binomial").lsmeans.set_index("year")["estimate"])
    figure = residuals.proportion_figure(result.index, predicted, result.residuals().query("part == 'binomial'"))
    reading = (
        "On the left, the gap is what standardizing changed. On the right, points should lie within their bars "
        "(2 SE) of the line; with year as the only term they do so by construction."
    )
    return figure, "Observed against predicted proportion of positive sets.", reading


def _quantile_residuals(result: Analysis, part: str = "positive") -> Drawn:
    _require(_part(result, part).dispersion, "residual variation")
    table = result.residuals().query("part == @part")
    factors = [name for name in table.select_dtypes("category") if table[name].notna().any()]
    distance, p = uniformity(table["uniform"])
    reading = (
        "Under a true model the points follow the line, and every box spans about ±0.67 with whiskers to ±2. "
        f"The Kolmogorov-Smirnov distance is {distance:.3f} (p {'= ' * (p >= 0.0001)}{html.p_value(p)}); "
        "with thousands of sets, even a harmless distance is significant."
    )
    shows = f"Randomized quantile residuals of the {part} part: QQ plot, by year and by factor."
    return residuals.quantile_figure(table, factors), shows, reading


def _random_effects(result: Analysis, part: str = "binomial") -> Drawn:
    fitted = _part(result, part)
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
    shows = f"Coefficient, distribution and influence of {term} in the {part} part."
    return effects.cdi_figure(distribution, annual, term, part), shows, reading


def _retrospective(result: Analysis) -> Drawn:
    peels = _by_year(result.retrospective(), "peel")
    _require(len(peels) > 1, "index long enough to peel")
    lines = {f"To {values.index.max()}": values for values in peels.values()}
    reading = (
        f"Large marks end each peel. Mohn's rho is {result.mohns_rho():z.3f}; near 0, new years do not revise old ones."
    )
    return (
        indices.retrospective_figure(lines),
        "Retrospective: the index without its last years, on one scale.",
        reading,
    )


def _sensitivity(result: Analysis) -> Drawn:
    table = result.sensitivity()
    _require(len(table), "index")
    lines = _by_year(table, "variant")
    reading = "A trend that all lines share does not rest on those choices."
    if failed := [name for name in table["variant"].unique() if name not in lines]:
        reading += f" No index under {first_few(failed)}."
    return (
        indices.overlay(lines),
        "The index under other models and LS-mean weights, with the same terms.",
        reading,
    )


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
        return Chart("_".join([kind, *options.values()]), *KINDS[kind](result, **options), result.simulated)


def overview_chart(indices_by_title: Mapping[str, pd.DataFrame], simulated: bool) -> Chart:
    shows = "Every series: the standardized index with 95% limits, and the nominal series."
    with style():
        figure = indices.small_multiples(indices_by_title)
        return Chart("overview", figure, shows, "Each is divided by its own mean.", simulated)


def overlay_chart(
    name: str, lines: Mapping[str, pd.Series], shows: str, reading: str, ylabel: str, simulated: bool
) -> Chart:
    with style():
        return Chart(name, indices.overlay(lines, ylabel), shows, reading, simulated)
