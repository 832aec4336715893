"""Sentences computed from a result, so that the words cannot drift from the numbers."""

from collections.abc import Sequence

import numpy as np

from catchindex.diagnostics.analysis import Analysis
from catchindex.diagnostics.residuals import uniformity
from catchindex.errors import first_few
from catchindex.fit.families import NORMAL
from catchindex.fit.separation import listed
from catchindex.methods.lsmeans.estimate import LsmeansEstimate, lsmeans_parts
from catchindex.methods.lsmeans.parts import LsmeansPart

_WEIGHTS = {"equal": "with equal weights", "observed": "by their shares of the sets"}
_COVARIANCES = {
    "none": "with no covariance between the parts",
    "correlation": "with a covariance term from the parts' correlation across years",
    "legacy": "with the legacy covariance term, which makes the CV depend on the unit of effort",
}


def listing(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def trend(result: Analysis) -> str:
    """The result in two or three sentences."""
    table = result.index.set_index("year")
    index = table["scaled_index"].dropna()
    if result.status == "nominal only":
        return f"Only the nominal series is given, from {table['n'].sum():,} sets."
    if index.empty:
        return f"There is no index: {result.reason}."
    if len(index) == 1:
        return f"Only {index.index[0]} has an index, {table['index'].max():.3g} {result.unit}, so there is no trend."
    said = (
        f"The index is highest in {index.idxmax()}, at {index.max():.2f} times its mean, and lowest in "
        f"{index.idxmin()}, at {index.min():.2f}."
    )
    if len(index) >= 6:
        said += (
            f" Its last three years average {index.iloc[-3:].mean() / index.iloc[:3].mean():.2f} times its first three."
        )
    if table["cv"].notna().any():
        said += f" The median CV is {table['cv'].median():.2f}."
    if len(blank := table.index.difference(index.index)):
        said += f" There is no index for {first_few(blank)}."
    return said


def data_used(result: Analysis) -> str:
    index, accounting = result.index, result.accounting
    read, used, positive = accounting.iloc[0], index["n"].sum(), index["n_positive"].sum()
    said = f"{read['rows']:,} rows" + f" describing {read['sets']:,} sets" * bool(read["rows"] != read["sets"])
    said += f" were read. {read['sets'] - used:,} sets were excluded and {used:,} used"
    said += f", from {index['year'].min()} to {index['year'].max()}"
    return f"{said}; {positive:,} ({positive / used:.1%}) were positive."


def methods(result: Analysis) -> str:
    """A methods paragraph from the settings and the models that were really used."""
    series = result.settings
    said = [f"The nominal series is the yearly mean of CPUE, in {result.unit}."]
    if not series.parts:
        return f"{said[0]} No model was fitted."
    described = series.specification.description.format(constant=series.constant)
    if series.specification.adds_constant:
        said.append(f"The model treated {described}.")
    else:
        said.append(
            f"A {series.model.replace('poisson', 'Poisson')} model (Lo et al. 1992) treated the presence of catch "
            f"as binomial, with a logit link, and {described}."
        )
    said += _selection(result)
    if pure := result.estimate.set_aside:
        said.append(
            f"Where all sets were empty or all positive ({listed(pure)}), they were left out of the binomial fit."
        )
    if isinstance(result.estimate, LsmeansEstimate) and (certain := result.estimate.all_positive).levels:
        said.append(
            f"{listed(certain.levels)} still counted, with p = 1 and {1 - certain.share_kept:.0%} of the weight."
        )
    said += [sentence for part in lsmeans_parts(result.estimate) for sentence in _final_model(result, part)]
    if not result.estimate.has_index:
        return " ".join([*said, f"No index could be computed: {result.reason}."])
    return " ".join(said + _combination(result))


def _selection(result: Analysis) -> list[str]:
    series, estimate = result.settings, result.estimate
    frozen = [part for part in series.parts if series.part(part).terms is not None]
    said = [f"The terms of the {listing(frozen)} part{'s' * (len(frozen) > 1)} were set in advance."] * bool(frozen)
    if len(result.selection):
        candidates = [name for name in series.factors + series.covariates if name not in estimate.left_out]
        rule = f"an F test gave p < {series.alpha:g}, the largest share of the sum of squares first"
        if not series.specification.adds_constant:
            rule = (
                f"a chi-square test gave p < {series.alpha:g} and it cut the deviance per df by at least "
                f"{series.min_gain:g}% of the {series.gain_base} model's, the largest cut first"
            )
        year = "Year entered first." if series.year_entry == "first" else "Year competed, and was always kept."
        said += [
            f"{'Other terms' if frozen else 'Terms'} were chosen by forward selection from {listing(candidates)}, "
            f"on the {estimate.selection_sets:,} sets complete for all of them. A term entered if {rule}. {year}"
            if candidates
            else "Year was the only candidate."
        ]
        said += ["Pairs of retained terms were then tried, those with year never as fixed."] * series.interactions
    return said + [f"{name} was left out because {why.split('. ')[0]}." for name, why in estimate.left_out.items()]


def _final_model(result: Analysis, part: LsmeansPart) -> list[str]:
    series = result.settings
    name = "model" if series.specification.adds_constant else f"{part.name} part"
    said = f"The final {name} was {part.formula}, fitted to {part.rows:,} sets"
    if part.random:
        said += " by REML" if part.family == "normal" else " by restricted pseudo-likelihood"
    if part.fit.point.model.estimate_dispersion:
        spread = "residual variance" if part.family == "normal" else "dispersion"
        said += f", with an estimated {spread} of {part.dispersion:#.3g}"
    else:
        said += ", with the dispersion held at 1"
    sentences = [f"{said}.", *part.notes]
    if len(part.formulations) > 1:
        laplace = series.random_choice == "laplace" and part.fit.rows.family.is_discrete
        aic = "Laplace" if laplace else "REML" if part.family == "normal" else "pseudo-likelihood"
        sentences.append(f"Random year interactions were compared with none by the {aic} AIC.")
    return sentences


def _combination(result: Analysis) -> list[str]:
    series = result.settings
    averaged = listing(
        [f"{_WEIGHTS[series.weights_of(part.name)]} in the {part.name} part" for part in result.estimate.parts]
    )
    said = [f"LS-means by year hold covariates at their means and average other factors {averaged}."]
    if series.specification.adds_constant:
        said.append(
            "The index is their back-transform, with half the residual variance added and the constant taken off."
        )
    else:
        finney = " with Finney's bias correction" * (series.specification.family is NORMAL)
        said.append(
            f"The index is the product of the back-transformed LS-means{finney}, and its variance is from the "
            f"delta method, {_COVARIANCES[series.covariance]}."
        )
    said.append(
        "Limits are the index ± 1.96 SE." if series.limits == "symmetric" else "Limits are ± 2 SE on the log scale."
    )
    return said + [f"A year needs {series.min_positives} positive sets to have an index."] * (series.min_positives > 1)


def goodness_of_fit(result: Analysis) -> str:
    """How far the positive part's quantile residuals lie from what a true model gives."""
    uniform = result.residuals().query("part == 'positive'")["uniform"].dropna()
    if uniform.empty:
        return "There are no residuals to judge."
    distance, p = uniformity(uniform)
    verdict = "more than" if p < 0.05 else "no more than"
    return (
        f"The {len(uniform):,} quantile residuals of the positive part depart from the assumed distribution by at "
        f"most {distance:.1%} of cumulative probability, {verdict} chance explains (Kolmogorov-Smirnov test at 5%)."
    )


def difference(result: Analysis) -> str:
    """How far the index lies from the nominal series, and which step moves it most."""
    table = result.index.set_index("year").dropna(subset="index")
    gap = (table["scaled_index"] - table["scaled_nominal"]).abs()
    said = f"Scaled to a mean of 1, index and nominal series differ by {gap.mean():.2f} in an average year."
    level = table["index"].mean() / table["nominal"].mean()
    caution = (
        f" In absolute terms it is {level:.2f} times the nominal mean: LS-means weigh the levels otherwise "
        "than the survey did and describe a typical set, so use it as a relative index."
    ) * (not 2 / 3 < level < 3 / 2)
    steps = result.steps().pivot(index="year", columns="step", values="scaled_index")[result.steps()["step"].unique()]
    moves = steps.diff(axis=1).abs().mean().dropna()
    if moves.empty:
        return f"{said} Year is the only term, so any difference comes from the form of the model.{caution}"
    form = (steps.iloc[:, 0] - table["scaled_nominal"]).abs().mean()
    said += f" The model with year alone already differs by {form:.2f}."
    return (
        f"{said} Of the other terms, {moves.idxmax().removeprefix('+ ')} moves it most, by {moves.max():.2f}.{caution}"
    )


def robustness(result: Analysis) -> str:
    """What the retrospective, the other models and any bootstrap show."""
    variants = result.sensitivity().pivot(index="year", columns="variant", values="scaled_index")
    gaps = variants.sub(result.index.set_index("year")["scaled_index"], axis=0).abs().mean()
    said = f"Another model or weighting moves the scaled index by at most {gaps.max():.2f} in an average year"
    said += f" ({gaps.idxmax()})." if gaps.max() >= 0.005 else "."
    if not np.isnan(rho := result.mohns_rho()):
        said += f" Mohn's rho over {result.retrospective()['relative_error'].count()} peels is {rho:z.3f}."
    if (bootstrap := result.computed.get("bootstrap")) is not None and bootstrap["bootstrap_cv"].notna().any():
        ratio = (bootstrap["bootstrap_cv"] / bootstrap["cv"]).median()
        said += f" The bootstrap CV is {ratio:.2f} times the analytic one in the median year."
    return said
