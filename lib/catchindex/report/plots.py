"""The kinds of figure that show a series and its model, each with its caption and a sentence on how to read it."""

from matplotlib.figure import Figure
from scipy.special import expit

from catchindex.diagnostics.analysis import Analysis
from catchindex.errors import first_few
from catchindex.methods.lsmeans.parts import LsmeansPart
from catchindex.report import blocks
from catchindex.report.drawing import Drawn, by_year, fitted_part, require, require_model
from catchindex.report.figures import effects, indices, residuals
from catchindex.report.prose import part_name, year_labels

# Of a factor in a figure of residuals.
MOST_LEVELS = 30


def _index(result: Analysis) -> Drawn:
    design = result.estimate.design
    mean = (
        design.index.set_index("year")["index"] if design and design.has_index and result.estimate.has_index else None
    )
    # On the index's own scale, so that a difference of level shows.
    figure = indices.index_figure(result.index, None if mean is None else mean / result.index["index"].mean())
    if not result.estimate.has_index:
        return figure, f"{result.title}: the nominal catch rate by year, divided by its mean.", ""
    shows = f"{result.title}: the standardized index with 95% limits, and the nominal series, each divided by its mean."
    shows += " The stratified mean of the same sets is divided by the mean of the index." * (mean is not None)
    years = result.index.dropna(subset="index")["year"]
    has_gap = len(years) <= result.index["year"].max() - result.index["year"].min()
    return figure, shows, "A year with no index is a gap." * bool(has_gap)


def _sampling(result: Analysis) -> Drawn:
    shows = "Sets used, and the proportion positive, by year."
    return residuals.sampling_figure(result.index), shows, "Years with few positive sets have wide limits."


def _catches(result: Analysis) -> Drawn:
    require(result.index["n_positive"].sum(), "positive set")
    figure = residuals.catches_figure(result.sets, result.study.data.catch_unit, result.unit)
    model, family = result.estimate.model, result.positive.family if result.positive else ""
    reading = {
        "normal": "A bell shape on the right suits a lognormal." * model.is_delta,
        "gamma": "A longer tail toward low values on the right suits a gamma.",
        "Poisson": "A Poisson suits counts on the left that fall away quickly, with no long tail.",
    }
    return figure, "Frequency of positive catches, and of their ln CPUE.", reading.get(family, "")


def _residual_figure(result: Analysis, name: str, kind: str) -> tuple[Figure, str]:
    part = fitted_part(result, name)
    require(part.dispersion, "residual variation")
    table = result.residuals().query("part == @name")
    factors = [name for name in table.select_dtypes("category") if 1 < table[name].nunique() <= MOST_LEVELS]
    fitted = {"binomial": "Fitted proportion", "normal": "Fitted ln CPUE", "gamma": f"Fitted {result.unit}"}
    figure = residuals.residual_figure(table, kind, fitted.get(part.family, "Fitted catch in a set"), factors)
    line = " (the line joins their means)" * residuals.has_trend_line(table["fitted"])
    views = ["as a QQ plot", f"against fitted values{line}", "by year", *["by factor"] * bool(factors)]
    return figure, f"residuals of the {part_name(result, name)}: {blocks.listing(views)}."


def _residuals(result: Analysis) -> Drawn:
    figure, shows = _residual_figure(result, "positive", "pearson")
    reading = "Boxes (quartiles, with whiskers to 2.5% and 97.5%) should stay near 0. "
    is_normal = fitted_part(result, "positive").family == "normal"
    reading += "QQ points should follow the line." if is_normal else "This family is skewed, so QQ points bend upward."
    return figure, f"Pearson {shows}", reading


def _quantile_residuals(result: Analysis, part: str = "positive") -> Drawn:
    figure, shows = _residual_figure(result, part, "quantile")
    reading = "Under a true model the QQ points follow the line, and every box spans about ±0.67 with whiskers to ±2."
    return figure, f"Randomized quantile {shows}", reading


def _proportions(result: Analysis) -> Drawn:
    part = fitted_part(result, "binomial")
    table = result.residuals().query("part == 'binomial'")
    shows = "Observed against predicted proportion of positive sets."
    if not isinstance(part, LsmeansPart):
        return residuals.calibration_figure(table), shows, "Points should lie within their bars (2 SE) of the line."
    figure = residuals.proportion_figure(result.index, expit(part.lsmeans.set_index("year")["estimate"]), table)
    reading = (
        "On the left, the gap is what standardizing changed. On the right, points should lie within their bars "
        "(2 SE) of the line."
        if len(part.terms) > 1 or part.random
        else "With year as the only term, they agree by construction."
    )
    return figure, shows, reading


def _random_effects(result: Analysis, part: str = "") -> Drawn:
    part = part or next((each.name for each in result.estimate.parts if each.random), "positive")
    fitted = fitted_part(result, part)
    require(fitted.random, f"random term in its {part_name(result, part)}")
    # A term whose variance is 0 has nothing to show beside another.
    varying = [term for term, variance in fitted.random.items() if variance] or list(fitted.random)
    table = fitted.random_effects[fitted.random_effects["term"].isin(varying)]
    figure = effects.random_effects_figure(table, "logit" if part == "binomial" else "ln CPUE")
    reading = "They should scatter about 0 (any bars are 2 SE). A level that drifts has a trend that the index hides."
    if result.settings.method == "abundance":
        reading = "They should scatter about 0 (any bars are 2 SE). Those of terms with year count in the index."
    return figure, f"Predicted random effects of the {part_name(result, part)}.", reading


def _steps(result: Analysis) -> Drawn:
    require_model(result)
    require(len(result.steps()), "index")
    figure = indices.step_figure(result.index.set_index("year")["scaled_nominal"], result.steps())
    reading = "The step where the two lines part is why the index differs from the nominal series."
    return figure, "Step plot: the index as each term is added.", reading


def _influence(result: Analysis) -> Drawn:
    require_model(result)
    table = result.influence()
    require(len(table), "term besides year")
    reading = "Above 1, that year's sampling favoured high catches, and standardizing lowers its index."
    return effects.influence_figure(table, result.estimate.model.is_delta), "Annual influence of each term.", reading


def _cdi(result: Analysis, term: str = "", part: str = "positive") -> Drawn:
    require_model(result)
    distribution = result.coefficient_distribution(term, part)
    annual = result.influence().query("part == @part and term == @term").set_index("year")["influence"]
    reading = "Where the circles (each year's share of sets) move toward levels with high multipliers, influence rises."
    of = part_name(result, part)
    shows = f"{term} in the {of}: its multipliers with 95% limits, where the sets fell, and its influence."
    return effects.cdi_figure(distribution, annual, term, part), shows, reading


def _retrospective(result: Analysis) -> Drawn:
    peels = by_year(result.retrospective(), "peel")
    require(len(peels) > 1, "index long enough to peel")
    ends = [values.index.max() for values in peels.values()]
    lines = {f"To {year_labels(result).get(end, end)}": peel for end, peel in zip(ends, peels.values(), strict=True)}
    shows = f"Retrospective: the index without its last years, on one scale. Mohn's rho is {result.mohns_rho():z.3f}."
    shows = shows.replace("-", "−")
    reading = "Large marks end each peel. With rho near 0, new years do not revise old ones."
    return indices.retrospective_figure(lines), shows, reading


def _sensitivity(result: Analysis) -> Drawn:
    require_model(result)
    table = result.sensitivity()
    require(len(table), "index")
    lines = by_year(table, "variant")
    shows = "The index under other models and weights, with the same terms."
    if failed := [name for name in table["variant"].unique() if name not in lines]:
        shows += f" There is no index under {first_few(failed)}."
    return indices.overlay(lines), shows, "A trend that all lines share does not rest on those choices."


def _bootstrap(result: Analysis) -> Drawn:
    require("bootstrap" in result.computed, "bootstrap yet: call bootstrap() first")
    table = result.computed["bootstrap"].set_index("year")
    by = table.attrs["cluster"] or "set"
    figure = indices.overlay({"Analytic": table["cv"], f"Bootstrap by {by}": table["bootstrap_cv"]}, "CV of the index")
    reading = "Where the bootstrap's are much larger, the analytic limits are too narrow."
    if any(part.random for part in result.estimate.parts):
        reading += " It does not redraw the random effects, so its own are expected to be smaller."
    shows = "CVs from {replicates:,} bootstrap replicates (seed {seed}) beside the analytic ones.".format(**table.attrs)
    return figure, shows, reading


KINDS = [
    _index, _sampling, _catches, _residuals, _proportions, _quantile_residuals, _random_effects,
    _steps, _influence, _cdi, _retrospective, _sensitivity, _bootstrap,
]  # fmt: skip
