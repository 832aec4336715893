"""What a report says and tabulates only under method = "lsmeans"."""

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.export.tables import fit_table
from catchindex.fit.families import NORMAL
from catchindex.fit.separation import listed
from catchindex.methods.lsmeans.estimate import LsmeansEstimate, lsmeans_parts
from catchindex.methods.lsmeans.parts import LsmeansPart
from catchindex.report.blocks import Columns, Format, Table, listing, p_value

_WEIGHTS = {"equal": "with equal weights", "observed": "by their shares of the sets"}
_COVARIANCES = {
    "none": "with no covariance between the parts",
    "correlation": "with a covariance term from the parts' correlation across years",
    "legacy": "with the legacy covariance term, which makes the CV depend on the unit of effort",
}


def method(result: Analysis) -> list[str]:
    """The model, the rule of selection, and how the index follows from the fit."""
    series = result.settings
    described = series.specification.description.format(constant=series.constant)
    model = (
        f"The model treated {described}."
        if series.specification.adds_constant
        else f"A {series.model.replace('poisson', 'Poisson')} model (Lo et al. 1992) treated the presence of catch "
        f"as binomial, with a logit link, and {described}."
    )
    return [model, *_selection(result), *(_combination(result) if result.estimate.has_index else [])]


def fitted(result: Analysis) -> list[str]:
    """The final models."""
    estimate, said = result.estimate, []
    if isinstance(estimate, LsmeansEstimate) and (certain := estimate.all_positive).levels:
        said.append(
            f"{listed(certain.levels)} still counted, with p = 1 and {1 - certain.share_kept:.0%} of the weight."
        )
    if 0 < estimate.selection_sets < len(estimate.sets):
        said.append(f"Selection used the {estimate.selection_sets:,} sets complete for every candidate.")
    return said + [sentence for part in lsmeans_parts(estimate) for sentence in _final_model(result, part)]


def model_tables(result: Analysis) -> list[Table]:
    """Each part's selection, mixed-model formulations and tests; then the fit statistics."""
    found = []
    for name in result.settings.parts:
        found += [selection(result, name)] if (result.selection["part"] == name).any() else []
        if part := getattr(result, name):
            found += [formulations(part)] if len(part.formulations) > 1 else []
            squares = part.anova if result.estimate.model.adds_constant else None
            found.append(type3(part) if squares is None else anova(squares))
            found += [variance_components(part)] if part.random else []
    parts = lsmeans_parts(result.estimate)
    return found + ([fit_statistics(parts)] if parts else [])


def model_figures(result: Analysis) -> list[tuple[str, dict[str, str]]]:
    """The kinds of figure that show the fitted model, each with its options."""
    return [("random_effects", {"part": p.name}) for p in result.estimate.parts if any(p.random.values())]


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
        if not candidates:
            return [*said, "Year was the only candidate."]
        said.append(
            f"{'Other terms' if frozen else 'Terms'} were chosen by forward selection from {listing(candidates)}."
        )
        said += [f"A term entered if {rule}.", year]
        said += ["Pairs of retained terms were then tried, those with year never as fixed."] * series.interactions
    return said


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
        [_WEIGHTS[series.weights_of(part)] + f" in the {part} part" * (len(series.parts) > 1) for part in series.parts]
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
    return said


def selection(result: Analysis, part: str) -> Table:
    lines, marks = [], []
    model: list[str] = []
    for step, tried in result.selection.query("part == @part").groupby("step"):
        if model:
            lines.append({"term": f"Step {step}: {' + '.join(model)} +"})
            marks.append("group")
        tried = tried.sort_values(
            "pct_total_ss" if "pct_total_ss" in tried else "delta_pct", ascending=False, kind="stable"
        )
        lines += tried.to_dict("records")
        marks += ["chosen" if entered else "" for entered in tried["entered"]]
        model += tried.loc[tried["entered"], "term"].tolist()
    columns: dict[str, str | tuple[str, Format]] = {
        "term": "Factor",
        "df": "DF",
        "deviance": ("Deviance", ",.2f"),
        "deviance_per_df": ("Dev/DF", ".4f"),
        "pct_diff": ("%DIFF", ".3f"),
        "delta_pct": ("DELTA%", ".3f"),
        "log_likelihood": ("L", ",.2f"),
        "chi_square": ("Chi-sq", ",.2f"),
    }
    caption = (
        f"Forward selection of the {part} part. %DIFF is the fall in deviance per df from the null model, DELTA% "
        "the gain of this step, and L the log likelihood. Bold terms entered."
    )
    if result.estimate.model.adds_constant:
        columns = {"term": "Factor", "df": "Error DF", "deviance": ("Error SS", ",.3f")}
        columns |= {"pct_total_ss": ("% of total SS", ".2f"), "f_value": ("F", ",.2f")}
        caption = "Forward selection by F test. Bold terms entered."
    return Table(pd.DataFrame(lines), caption, columns | {"p_value": ("p", p_value), "note": "Why"}, marks)


def formulations(part: LsmeansPart) -> Table:
    frame = part.formulations
    frame = frame.assign(random=frame["random"] + frame["converged"].map({True: "", False: " *"}))
    columns: Columns = {
        "random": "Random terms",
        "pseudo_aic": ("REML AIC" if part.family == "normal" else "Pseudo-likelihood AIC", ",.1f"),
        "laplace_aic": ("Laplace AIC", ",.1f"),
        "note": "Note",
    }
    caption = f"Mixed models of the {part.name} part, each with {' + '.join(part.terms)}. The bold one was chosen."
    caption += " * did not converge, and could not be chosen." * (not frame["converged"].all())
    caption += " Pseudo-likelihood AICs are of different working data, so they do not compare models." * (
        part.family != "normal"
    )
    return Table(frame, caption, columns, ["chosen" if chosen else "" for chosen in frame["chosen"]])


def type3(part: LsmeansPart) -> Table:
    columns: Columns = {
        "term": "Term",
        "df": "DF",
        "den_df": "Den DF",
        "chi_square": ("Chi-sq", ",.2f"),
        "p_chi_square": ("Pr > Chi-sq", p_value),
        "f_value": ("F", ",.2f"),
        "p_f": ("Pr > F", p_value),
    }
    return Table(part.type3, f"Type 3 tests of the fixed effects of the {part.name} part.", columns)


def anova(frame: pd.DataFrame) -> Table:
    columns: Columns = {
        "source": "Source",
        "df": "DF",
        "sum_of_squares": ("Sum of squares", ",.3f"),
        "mean_square": ("Mean square", ",.3f"),
        "f_value": ("F", ",.2f"),
        "p_value": ("Pr > F", p_value),
    }
    return Table(frame, "Analysis of variance, with Type III sums of squares for the terms.", columns)


def fit_statistics(parts: list[LsmeansPart]) -> Table:
    frame = fit_table(parts).assign(df=[part.df for part in parts])
    columns: Columns = {
        "part": "Part",
        "rows": "Sets",
        "dispersion": ("Dispersion", ".4f"),
        "df": "LS-mean DF",
        "minus_2_res_ll": ("−2 Res LL", ",.1f"),
        "aic": ("AIC", ",.1f"),
        "bic": ("BIC", ",.1f"),
    }
    return Table(frame, "Fit statistics of the final model.", columns)


def variance_components(part: LsmeansPart) -> Table:
    columns: Columns = {
        "term": "Term",
        "levels": "Levels",
        "variance": ("Variance", ".4g"),
        "se": ("SE", ".4g"),
    }
    return Table(part.variance_components, f"Variance components of the {part.name} part.", columns)
