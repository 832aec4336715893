"""Checks of the fitted parts that need no refit."""

import numpy as np
import pandas as pd
from scipy import special

from catchindex.diagnostics.findings import TREND_MATTERS, Finding, Weight, not_run, passed
from catchindex.diagnostics.sampling import factors, presence
from catchindex.diagnostics.trend import Line
from catchindex.errors import first_few
from catchindex.fit.families import NORMAL, POISSON
from catchindex.fit.separation import listed
from catchindex.methods import Estimate
from catchindex.methods.lsmeans.estimate import LsmeansEstimate, lsmeans_parts
from catchindex.study.series import YEAR

FEW_DF = 10
DISPERSION = {"estimated": 3.0, "fixed": 1.5}
LOW_DISPERSION = 0.7
EXPECTED_ZEROS = 0.25
FEW_SETS = 3
MEAN_MISSED = np.log(1.3)
# In SDs: how far the QQ plot may lie from its line, typically and at its 1-in-1,000 points; at its ends, twice that.
MISFIT, TAIL = 0.25, 1.0


def convergence(estimate: Estimate) -> Finding | None:
    remedy = "Merge sparse levels or use fewer terms. If the catch is too rare, report the nominal series."
    if estimate.reason and not estimate.is_nominal:
        reason = f"there is no index: {estimate.reason.split('. ')[0]}"
        return Finding(Weight.REJECT, f"No index: {estimate.reason}.", reason, remedy, 1000)
    tried = estimate.selection
    is_refused = tried["note"].str.contains("does not converge") & tried["term"].isin(estimate.series.variables())
    if is_refused.any():
        refused = dict.fromkeys(f"{term} ({part})" for part, term in tried.loc[is_refused, ["part", "term"]].to_numpy())
        text = f"No fit with {first_few(refused)} converged, so the index is not adjusted for it."
        return Finding(Weight.CAUTION, text, f"it could not be adjusted for {first_few(refused)}", remedy)
    failed = [name for p in lsmeans_parts(estimate) for name in p.formulations.query("converged == False")["random"]]
    others = f" Tried without converging, and not used: random {first_few(failed)}." if failed else ""
    return passed(f"The final model converged.{others}") if estimate.parts else None


def separation(estimate: Estimate) -> Finding | None:
    is_lsmeans = isinstance(estimate, LsmeansEstimate)
    if "binomial" not in estimate.chosen and (is_lsmeans or not estimate.parts):
        return None
    pure = estimate.set_aside
    groups = {
        "No catch in": [each for each in pure if each.at_once and not each.positive],
        "No empty set in": [each for each in pure if each.at_once and each.positive],
        "Without those, all sets are alike in": [each for each in pure if not each.at_once],
    }
    found = [f"{words} {listed(levels)}." for words, levels in groups.items() if levels]
    if not found:
        return passed(f"Every year and level has {'both empty and ' * estimate.model.is_delta}positive sets.")
    if any(not each.positive and each.term != YEAR for each in pure):
        found.append("The index does not cover a level with no catch." if is_lsmeans else "Such a level counts as 0.")
    if isinstance(estimate, LsmeansEstimate) and (certain := estimate.all_positive).levels:
        found.append(f"Levels with no empty set count with p = 1, for {1 - certain.share_kept:.1%} of the weight.")
    if doubtful := _certain_by_chance(estimate):
        said = f"a catch is taken as certain everywhere in {first_few(doubtful)}, on too few sets or places to show it"
        remedy = "Its CV does not allow for that: give that year little weight, or leave it out."
        return Finding(Weight.CAUTION, " ".join([*found, f"A{said[1:]}."]), said, remedy, 3)
    has_levels = any(each.term != YEAR for each in pure)
    remedy = "Merge a level that has few sets." if has_levels else "The CV of such a year rests on its catches alone."
    if not has_levels and not any(each.positive for each in pure):
        remedy = "A year with no catch stays blank."
    return Finding(Weight.MINOR, " ".join(found), remedy=remedy)


def _certain_by_chance(estimate: Estimate) -> list[int]:
    """All-positive years with few sets, or that miss a level, in a survey whose other years are often empty."""
    years = [int(each.level[0]) for each in estimate.set_aside if each.positive and each.term == YEAR]
    sets = estimate.sets
    others = sets.catch[~np.isin(sets.year, years)]
    if not years or not len(others) or np.mean(others > 0) > 0.8:
        return []
    seen = [presence(sets, name) for name in factors(estimate) if (name,) in estimate.terms]
    return [year for year in years if (sets.year == year).sum() < 30 or not all(t.loc[year].all() for t in seen)]


def large_catches(estimate: Estimate) -> Finding | None:
    """A lognormal mean rests on one variance. Where the spread changes over the years, the index misses the mean."""
    part, sets = estimate.positive, estimate.sets
    if not part or part.family != NORMAL.name or not estimate.model.is_delta or estimate.index["index"].count() < 3:
        return None
    observed, fitted, _ = part.moments()
    year = sets.year[part.positions]
    caught, expected = pd.Series(np.exp(observed)), pd.Series(np.exp(fitted + part.dispersion / 2))
    total, due = caught.groupby(year).sum(), expected.groupby(year).sum()
    seen = ((caught - expected * (total / due)[year].to_numpy()) ** 2).groupby(year).sum() / total**2
    squares = np.maximum(seen, np.expm1(part.dispersion) * (expected**2).groupby(year).sum() / due**2)
    line = Line(pd.DataFrame({"year": total.index, "index": total / due, "cv": np.sqrt(squares)}))
    level, change = caught.sum() / expected.sum(), f"{np.expm1(line.rise):+z.0%}".replace("-", "−")
    text = f"The positive sets caught {level:.2f} times what the lognormal expects, and that ratio changes by {change}."
    remedy = 'A gamma part follows the mean, with more noise: compare model = "delta-gamma".'
    if abs(line.rise) > max(MEAN_MISSED, 2.5 * line.sampling_error):
        reason = f"its lognormal part misses a change of {change} in the large catches"
        return Finding(Weight.CAUTION, text, reason, remedy, abs(line.rise) / TREND_MATTERS)
    if "total" in estimate.index and abs(np.log(level)) > MEAN_MISSED:
        return Finding(Weight.CAUTION, text, f"the sets caught {level:.1f} times what its total implies", remedy)
    return passed(text)


def sample_size(estimate: Estimate) -> Finding | None:
    if not (part := estimate.positive):
        return None
    said = f"fits {part.rank:,} parameters to {part.rows:,} sets"
    text = f"The {'positive part' if estimate.model.is_delta else 'model'} {said}."
    if part.rows - part.rank >= max(FEW_DF, part.rank):
        return passed(text)
    remedy = "So few sets are easily overfitted: " + (
        "use fewer terms." if estimate.terms else "pool species or years."
    )
    return Finding(Weight.CAUTION, text, f"it {said}", remedy)


def few_sets(estimate: Estimate) -> Finding | None:
    """An estimated dispersion multiplies every variance, so one wild set can widen every year's limits."""
    parts = [p for p in lsmeans_parts(estimate) if p.family != "normal" and p.fit.point.model.estimate_dispersion]
    found = []
    for part in (part for part in parts if part.dispersion > 1.5 and part.rows > 10 * FEW_SETS):
        observed, fitted, spread = part.moments()
        squares = ((observed - fitted) / spread) ** 2
        largest = np.argsort(-squares, kind="stable")[:FEW_SETS]
        largest = largest[squares[largest] > squares[largest[0]] / 10]
        if (share := squares[largest].sum() / squares.sum()) <= 0.5:
            continue
        origin = estimate.sets.ledger.origin.drop_duplicates("set").set_index("set")
        places = origin.loc[estimate.sets.number[part.positions[largest]]]
        named = first_few(f"{file} row {row}" for file, row in places[["file", "row"]].to_numpy())
        who = "one set makes" if len(largest) == 1 else f"{len(largest)} sets make"
        said = f"{who} {min(share, 0.999):.1%} of the {part.family} dispersion"
        text = (
            f"{said[0].upper()}{said[1:]}, {part.dispersion:,.1f}: {named}. That widens this part's errors "
            f"{np.sqrt(squares.sum() / np.delete(squares, largest).sum()):,.1f} times."
        )
        other = 'dispersion = "fixed"' if part.name == "binomial" else 'model = "delta-lognormal"'
        remedy = f"Correct the values if they are slips. If they are right, set {other}."
        found.append(Finding(Weight.CAUTION, text, f"{said} ({named})", remedy, 2000))
    return found[0] if found else passed("No dispersion rests on a few sets.") if parts else None


def overdispersion(estimate: Estimate) -> Finding | None:
    parts = [part for part in lsmeans_parts(estimate) if part.fit.rows.family.is_discrete]
    if not parts:
        return None
    ratios = {part.family: part.fit.point.chi_square / (part.rows - part.rank) for part in parts}
    setting = estimate.series.dispersion
    found = ", ".join(f"{family} {ratio:,.2f}" for family, ratio in ratios.items())
    allowed = "which the CVs allow for" if setting == "estimated" else "which the CVs take to be 1"
    text = f"Pearson chi-square per df: {found}, {allowed}."
    if ratios.get(POISSON.name, 0) > DISPERSION[setting]:
        if setting == "fixed":
            reason = "its CVs ignore the counts' overdispersion"
            return Finding(Weight.CAUTION, text, reason, 'Set dispersion = "estimated".')
        return Finding(Weight.MINOR, text, remedy='Compare with model = "delta-lognormal".')
    if max(ratios.values()) > DISPERSION[setting]:
        # Presence and absence cannot be overdispersed, so the dispersion is not the cure.
        return Finding(Weight.MINOR, text, remedy="Some sets defy the binomial part: look for slips in its covariates.")
    return passed(text)


def underdispersion(estimate: Estimate) -> Finding | None:
    """Presence and absence cannot be underdispersed, so a low estimate is an artefact that narrows the limits."""
    if not estimate.binomial or estimate.binomial.dispersion >= LOW_DISPERSION:
        return None
    dispersion = estimate.binomial.dispersion
    text = f"The binomial dispersion is estimated at {dispersion:.2f}, so that part's errors are "
    text += f"{1 - dispersion**0.5:.0%} too small."
    weight = Weight.CAUTION if dispersion < 0.45 else Weight.MINOR
    return Finding(
        weight, text, f"a binomial dispersion of {dispersion:.2f} narrows its CVs", 'Set dispersion = "fixed".'
    )


def zero_variance(estimate: Estimate) -> Finding | None:
    """Under `abundance` such a term costs nothing, and strata often have one."""
    variances = {f"{term} ({p.name})": value for p in lsmeans_parts(estimate) for term, value in p.random.items()}
    if zero := [name for name, variance in variances.items() if variance == 0]:
        remedy = "Drop that random term: it adds nothing, and may cost df."
        return Finding(Weight.MINOR, f"The variance of {first_few(zero)} is 0.", remedy=remedy)
    return passed("Every variance component is above 0.") if variances else None


def poisson_zeros(estimate: Estimate) -> Finding | None:
    if not estimate.positive or estimate.positive.family != POISSON.name:
        return None
    zeros = np.exp(-estimate.positive.moments()[1]).mean()
    text = f"The Poisson fit expects {zeros:.0%} of the positive sets to be empty."
    remedy = 'Counts this small suit the Poisson badly: compare with model = "delta-lognormal".'
    return Finding(Weight.MINOR, text, remedy=remedy) if zeros > EXPECTED_ZEROS else passed(text)


def misfit(estimate: Estimate, residuals: pd.DataFrame) -> Finding | None:
    """The size of the QQ plot's departure. With thousands of sets any test would reject."""
    if not estimate.positive:
        return None
    z = np.sort(residuals.loc[residuals["part"] == "positive", "quantile"].dropna().to_numpy(dtype=float))
    if len(z) < FEW_DF:
        return not_run("the residuals", "the positive sets are too few, or do not vary")
    gaps = z - special.ndtri((np.arange(len(z)) + 0.5) / len(z))
    typical, end = float(np.sqrt(np.mean(gaps**2))), len(z) // 1000 + 1
    tail = max(gaps[-1 - end], -gaps[end], max(gaps[-1], -gaps[0]) - TAIL)
    text = (
        f"The quantile residuals lie {typical:.2f} SD from their line on average, and reach {np.abs(z).max():.1f} SD."
    )
    if typical <= max(MISFIT, 3 / np.sqrt(len(z))) and tail <= TAIL:
        return passed(text)
    series = estimate.series
    remedy = "No distribution on offer fits better; the split halves show whether the CVs suffer."
    if series.method == "lsmeans":
        remedy = 'Other distributions are fitted and scored under method = "abundance".'
    elif (
        max(estimate.scores, key=lambda name: np.nan_to_num(estimate.scores[name], nan=-np.inf)) != estimate.model.name
    ):
        remedy = 'Another distribution predicts better: model = "auto".' if series.model != "auto" else remedy
    if tail > TAIL:
        text += " Large catches are far commoner than the distribution allows." if gaps[-1 - end] > TAIL else ""
    return Finding(Weight.MINOR, text, remedy=remedy)
