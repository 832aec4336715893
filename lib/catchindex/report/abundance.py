"""What a report says and tabulates only under method = "abundance"."""

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.methods.abundance.estimate import AbundanceEstimate
from catchindex.methods.abundance.parts import AbundancePart, is_plain
from catchindex.report.blocks import Columns, Table, listing, rounded

# A gap in score that chance could well give.
CLOSE = 2
_PARAMETERS = {
    "dispersion": "Dispersion",
    "theta": "Theta",
    "power": "Power",
    "range": "Range",
    "sd_shared": "SD of shared field",
    "sd_yearly": "SD of yearly fields",
}


def _estimate(result: Analysis) -> AbundanceEstimate:
    assert isinstance(result.estimate, AbundanceEstimate)
    return result.estimate


def _parts(result: Analysis) -> list[AbundancePart]:
    return [part for part in result.estimate.parts if isinstance(part, AbundancePart)]


def distance_unit(result: Analysis) -> str:
    coordinates = result.estimate.sets.coordinates
    assert coordinates
    return "km" if coordinates.in_degrees else f"units of {listing(coordinates.columns)}"


def method(result: Analysis) -> list[str]:
    """The model, its terms, and how the index follows from the fit."""
    series, estimate = result.settings, _estimate(result)
    model, said = estimate.model, []
    if not estimate.parts:
        return [f'The study asks for the mean of a model\'s predictions, with the distribution "{series.model}".']
    if model is not series.specification:
        said.append("The distribution was chosen by how well it predicts each catch when that set is left out.")
    delta = f"A {model.name} model treated the presence of catch as binomial, with a logit link, and"
    said.append(f"{delta if model.is_delta else 'The model treated'} {model.description}.")
    said.append(f"Every listed term entered{' both parts' * model.is_delta}, with no selection.")
    if smooths := [name for name in series.smooths if name not in estimate.left_out]:
        said.append(f"The effect of {listing(smooths, 'and of')} was a penalized cubic spline with up to 10 knots.")
    if series.stratum:
        said.append(f"Each {series.stratum} had a fixed level, a random trend and a random effect for each year.")
    if plane := estimate.plane:
        yearly = " that all years share and one for each year" * (len(result.index) > 1)
        mesh = "that the study gives" if series.space and series.space.vertices else "made from the positions"
        said.append(
            f"Space entered as a Matérn field{yearly} (Lindgren et al. 2011), on a mesh {mesh}, with "
            f"{len(plane.mesh.vertices):,} vertices about {rounded(plane.mesh.cutoff)} {distance_unit(result)} apart."
        )
    said.append("The fit maximized the Laplace approximation of the restricted likelihood (Wood 2011).")
    return said + (_averaging(result) if estimate.has_index else [])


def model_name(name: str) -> str:
    """As a sentence has it."""
    return name.replace("poisson", "Poisson").replace("tweedie", "Tweedie").replace("negative-", "negative ")


def _averaging(result: Analysis) -> list[str]:
    estimate = _estimate(result)
    said = [f"The index is each year's predicted CPUE, averaged over {estimate.population.description}."]
    if groupings := [":".join(term) for term in estimate.random_terms if is_plain(term)]:
        said.append(f"It is also averaged over the effects of {listing(groupings)}.")
    if estimate.plane:
        said.append("It is corrected for bias by the epsilon method (Thorson and Kristensen 2016).")
    variance = "the model's, by the delta method"
    if result.settings.variance == "robust" and any(part.fit.likelihood.has_light_tails for part in _parts(result)):
        where = "in the positive part " * estimate.model.is_delta
        variance = f"robust to heavy tails: {where}the larger of the model's and a sandwich estimate, in each year"
    return [*said, f"Its variance is {variance}."]


def fitted(result: Analysis) -> list[str]:
    """The choice of distribution, and the final models."""
    estimate = _estimate(result)
    said = _choice(estimate) if estimate.parts and estimate.model is not result.settings.specification else []
    for part in _parts(result):
        name = f"{part.name} part" if estimate.model.is_delta else "model"
        values = dict(part.parameters)
        reach = values.pop("range", None)
        if part.family == "normal":
            values["residual variance"] = values.pop("dispersion")
        own = [f"a {key} of {rounded(value)}" for key, value in values.items() if not key.startswith("sd_")]
        said.append(
            f"The {name} was {part.formula}, fitted to {part.rows:,} sets{f', with {listing(own)}' * bool(own)}."
        )
        if reach:
            sds = listing([f"{rounded(sd)} for the {field}" for field, sd in part.fields.items() if sd])
            said.append(f"Its range was {rounded(reach)} {distance_unit(result)}, and its SD was {sds}.")
        said += part.notes
    if estimate.plane and estimate.has_index:
        ratio = (result.index["index"] / result.index["uncorrected"]).median()
        said.append(f"The bias correction multiplied the median year by {ratio:.2f}.")
    return said


def _choice(estimate: AbundanceEstimate) -> list[str]:
    scores = pd.Series(estimate.scores)
    gaps = (scores[estimate.model.name] - scores.drop(estimate.model.name)).sort_values()
    chosen, said = model_name(estimate.model.name), []
    if len(behind := gaps[gaps >= 0]):
        lead = f"{behind.iloc[0]:,.1f} in log probability" + ", which is nearly a tie" * bool(behind.iloc[0] < CLOSE)
        said.append(f"The {chosen} scored above the {model_name(behind.index[0])} by {lead}.")
    for names, why in {
        tuple(gaps.index[gaps < 0]): "scored higher, but gave an index for fewer years",
        tuple(gaps.index[gaps.isna()]): "could not be fitted",
    }.items():
        said += [f"The {listing([model_name(name) for name in names], 'and the')} {why}."] * bool(names)
    return said


def model_tables(result: Analysis) -> list[Table]:
    """The distributions' scores, each part's parameters, and its variance components."""
    parts = _parts(result)
    if not parts:
        return []
    found = [_scores(result)] if result.estimate.has_index else []
    lines = [{"part": part.name, "rows": part.rows, **part.statistics} for part in parts]
    columns: Columns = {
        **({"part": "Part"} if result.estimate.model.is_delta else {}),
        "rows": "Sets",
        "edf": ("Effective DF", ".1f"),
        **{key: (title, rounded) for key, title in _PARAMETERS.items() if any(key in line for line in lines)},
    }
    caption = "Parameters of the final model."
    if "range" in columns:
        caption += f" The range, in {distance_unit(result)}, is the distance at which correlation falls to about 0.14."
    found.append(Table(pd.DataFrame(lines), caption, columns))
    if random := {part.name: part.variance_components for part in parts if part.random}:
        frame = pd.concat(random, names=["part"]).reset_index(level=0)
        shown: Columns = {"term": "Term", "levels": "Levels", "variance": ("Variance", ".4g")}
        part: Columns = {"part": "Part"} if result.estimate.model.is_delta else {}
        found.append(Table(frame, "Variance components.", {**part, **shown}))
    return found


def _scores(result: Analysis) -> Table:
    table = result.compare_models()
    models = table.groupby("model", sort=False).agg(
        chosen=("chosen", "first"), score=("score", "first"), years=("index", "count"), index=("index", "mean"),
        cv=("cv", "median"), note=("note", "first"),
    )  # fmt: skip
    models = models.assign(note=models["note"].where(models["years"] == 0, "")).sort_values("score", ascending=False)
    columns: Columns = {
        "model": "Distribution",
        "score": ("Score", ",.1f"),
        "years": ("Years with an index", ".0f"),
        "index": "Mean index",
        "cv": ("Median CV", ".3f"),
        "note": "Why it has none",
    }
    caption = (
        "The distributions that suit the catches, with the same terms. A score is the log probability of the catches, "
        "each predicted without itself, less that of the best. The bold one was used."
    )
    return Table(models.reset_index(), caption, columns, ["chosen" * bool(chosen) for chosen in models["chosen"]])


def model_figures(result: Analysis) -> list[tuple[str, dict[str, str]]]:
    """The strata's random terms show better as their trends, so only those that the study lists count."""
    shown = [("random_effects", {"part": str(p.name)}) for p in _parts(result) if any(p.random.values())]
    return shown * bool(result.settings.random) + [("mesh", {})]
