"""A pass or warn line for each way in which an index commonly goes wrong."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from catchindex.errors import first_few
from catchindex.fit.cells import combine
from catchindex.fit.design import names_in
from catchindex.fit.families import POISSON
from catchindex.fit.separation import listed
from catchindex.methods import Estimate
from catchindex.methods.base import variables_of
from catchindex.methods.lsmeans.estimate import LsmeansEstimate, lsmeans_parts
from catchindex.study.series import YEAR

# Rules of thumb, set so that a sound survey passes most lines.
FEW_POSITIVES = 3
FEW_DF = 10
EMPTY_CELLS = 0.2
DISPERSION = {"estimated": 3.0, "fixed": 1.5}
LOW_DISPERSION = 0.7
HIGH_CV = 1.0
LOST_FROM_FIT, LOST_FROM_SELECTION = 0.1, 0.25
EXPECTED_ZEROS = 0.25

# Whether to warn, and what was found; None where the check does not apply.
Finding = tuple[bool, str] | None


def _convergence(estimate: Estimate) -> Finding:
    if estimate.reason:
        return True, f"No index: {estimate.reason}."
    tried = estimate.selection
    is_refused = tried["note"].str.contains("does not converge") & tried["term"].isin(estimate.series.variables())
    if is_refused.any():
        refused = dict.fromkeys(f"{term} ({part})" for part, term in tried.loc[is_refused, ["part", "term"]].to_numpy())
        return True, f"No fit with {first_few(refused)} converged, so the index is not adjusted for it."
    failed = [name for p in lsmeans_parts(estimate) for name in p.formulations.query("converged == False")["random"]]
    others = f" Tried without converging, and not used: random {first_few(failed)}." if failed else ""
    return (False, f"The final model converged.{others}") if estimate.parts else None


def _separation(estimate: Estimate) -> Finding:
    if "binomial" not in estimate.chosen:
        return None
    pure = estimate.set_aside
    groups = {
        "No catch in": [each for each in pure if each.at_once and not each.positive],
        "No empty set in": [each for each in pure if each.at_once and each.positive],
        "Without those, all sets are alike in": [each for each in pure if not each.at_once],
    }
    found = [f"{words} {listed(levels)}." for words, levels in groups.items() if levels]
    if any(not each.positive and each.term != YEAR for each in pure):
        found.append("The index does not cover a level with no catch.")
    if isinstance(estimate, LsmeansEstimate) and (certain := estimate.all_positive).levels:
        found.append(f"Levels with no empty set count with p = 1, for {1 - certain.share_kept:.0%} of the weight.")
    return bool(found), " ".join(found) or "Every year and level has both empty and positive sets."


def _thin_years(estimate: Estimate) -> Finding:
    index = estimate.index
    thin = index.loc[index["n_positive"] < FEW_POSITIVES, "year"]
    if len(thin):
        return True, f"Fewer than {FEW_POSITIVES} positive sets in {first_few(thin)}."
    return False, f"Every year has at least {index['n_positive'].min():,} positive sets."


def _residual_df(estimate: Estimate) -> Finding:
    if not estimate.positive:
        return None
    part = estimate.positive
    found = f"The positive part fits {part.rank:,} parameters to {part.rows:,} sets."
    return part.rows - part.rank < max(FEW_DF, part.rank), found


def _empty_cells(estimate: Estimate) -> Finding:
    names = names_in([term for terms in estimate.chosen.values() for term in terms])
    factors = [name for name in names[1:] if estimate.sets.variables[name].dtype == "category"]
    if not factors or not estimate.parts:
        return None
    variables = variables_of(estimate.sets, factors)
    shares = {}
    for name in factors:
        pair = variables["year"].present(), variables[name].present()
        shares[name] = 1 - combine(pair, len(estimate.sets))[1] / (len(pair[0].levels) * len(pair[1].levels))
    worst = max(factors, key=shares.__getitem__)
    if not shares[worst]:
        return False, "Every level of the model's factors was sampled in every year."
    return shares[worst] > EMPTY_CELLS, f"{shares[worst]:.0%} of year × {worst} cells have no set."


def _overdispersion(estimate: Estimate) -> Finding:
    parts = [part for part in lsmeans_parts(estimate) if part.fit.rows.family.is_discrete]
    if not parts:
        return None
    ratios = {part.family: part.fit.point.chi_square / part.fit.residual_df for part in parts}
    setting = estimate.series.dispersion
    found = ", ".join(f"{family} {ratio:.2f}" for family, ratio in ratios.items())
    allowed = "which the CVs allow for" if setting == "estimated" else "which the CVs take to be 1"
    return max(ratios.values()) > DISPERSION[setting], f"Pearson chi-square per df: {found}, {allowed}."


def _underdispersion(estimate: Estimate) -> Finding:
    """Presence and absence cannot be underdispersed, so a low estimate is an artefact that narrows the limits."""
    if estimate.binomial and estimate.binomial.dispersion < LOW_DISPERSION:
        return True, f"The binomial dispersion is estimated at {estimate.binomial.dispersion:.2f}."
    return None


def _zero_variance(estimate: Estimate) -> Finding:
    variances = {f"{term} ({part.name})": value for part in estimate.parts for term, value in part.random.items()}
    zero = [name for name, variance in variances.items() if variance == 0]
    if zero:
        return True, f"The variance of {first_few(zero)} is 0."
    return (False, "Every variance component is above 0.") if variances else None


def _extreme_cvs(estimate: Estimate) -> Finding:
    index = estimate.index.dropna(subset="index")
    extreme = index.loc[~index["cv"].between(1e-9, HIGH_CV), "year"]
    if len(extreme):
        return True, f"The CV is above {HIGH_CV:g}, zero or missing in {first_few(extreme)}."
    return (False, f"CVs run from {index['cv'].min():.2f} to {index['cv'].max():.2f}.") if len(index) else None


def _missing_values(estimate: Estimate) -> Finding:
    total = len(estimate.sets) + estimate.lost_to_missing
    from_fit = estimate.lost_to_missing / total
    from_selection = 1 - estimate.selection_sets / total if estimate.selection_sets else 0
    found = [f"{estimate.lost_to_missing:,} sets ({from_fit:.1%}) lack a term of the model."] * bool(from_fit)
    found += [f"Selection ran without {from_selection:.1%} of the sets."] * (from_selection > from_fit + 1e-9)
    found += [f"Left out: {first_few(estimate.left_out)}."] * bool(estimate.left_out)
    warn = from_fit > LOST_FROM_FIT or from_selection > LOST_FROM_SELECTION or bool(estimate.left_out)
    return warn, " ".join(found) or "No set lacks a value that the model needs."


def _poisson_zeros(estimate: Estimate) -> Finding:
    if not estimate.positive or estimate.positive.family != POISSON.name:
        return None
    zeros = np.exp(-estimate.positive.moments()[1]).mean()
    return zeros > EXPECTED_ZEROS, f"The Poisson fit expects {zeros:.0%} of the positive sets to be empty."


CHECKS: dict[str, tuple[Callable[[Estimate], Finding], str]] = {
    "Convergence": (
        _convergence,
        "Merge sparse levels or use fewer terms. If the catch is too rare, report the nominal series.",
    ),
    "Separation": (
        _separation,
        "Merge a level that has few sets. A year with no catch stays blank.",
    ),
    "Thin years": (_thin_years, "Read those years with care, or raise min_positives to leave them blank."),
    "Sample size": (_residual_df, "So few sets are easily overfitted: freeze fewer terms."),
    "Empty cells": (_empty_cells, "Keep the levels sampled throughout, or try random_year = true."),
    "Overdispersion": (
        _overdispersion,
        'Compare with delta-lognormal or delta-gamma; keep dispersion "estimated".',
    ),
    "Underdispersion": (_underdispersion, 'The CVs may be too small: compare dispersion = "fixed".'),
    "Variance at zero": (_zero_variance, "Drop that random term: it adds nothing, and may cost df."),
    "Extreme CVs": (_extreme_cvs, "Give those years little weight, and check them with the bootstrap."),
    "Missing values": (
        _missing_values,
        "Drop the patchy variable or fill it in, and see whether the index moves.",
    ),
    "Poisson zeros": (_poisson_zeros, "Counts this small suit the Poisson badly: compare the other models."),
}


def checklist(estimate: Estimate) -> pd.DataFrame:
    """check, status ("pass" or "warn"), finding, remedy. A check that does not apply has no line."""
    lines = [
        (name, "warn" if found[0] else "pass", found[1], remedy if found[0] else "")
        for name, (check, remedy) in CHECKS.items()
        if (found := check(estimate))
    ]
    return pd.DataFrame(lines, columns=["check", "status", "finding", "remedy"])
