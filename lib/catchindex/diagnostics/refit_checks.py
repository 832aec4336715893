"""Checks that refit with their remedy, and warn only if the index then moves by enough to matter."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from catchindex.diagnostics.findings import Finding, Movement, Weight, as_settings, not_run, passed
from catchindex.diagnostics.halves import each_split
from catchindex.diagnostics.sampling import candidates, gaps_in_sampling, is_between_years
from catchindex.errors import first_few
from catchindex.fit.design import names_in
from catchindex.methods import Estimate, rough_estimate
from catchindex.methods.lsmeans.estimate import LsmeansEstimate
from catchindex.study.series import Series, with_changes
from catchindex.study.text import toml_value

# A rival distribution whose score is this far below the best is ruled out by the catches.
RULED_OUT = 10
EFFORT_DRIFT, LOG_EFFORT = np.log(1.25), "log_effort"
NARROW = 1.5
# One split is noisy, so they go on until z lies this many SEs from NARROW: within limits on their df and number.
CLEAR, FEWEST_DF, MOST_DF, MOST_SPLITS = 1.5, 12, 60, 8
# Half the sets take as long as all of them where a mesh sets the cost.
MOST_SPLITS_OF_FIELDS = 3


class Refits:
    """The refits of one series. None is computed twice."""

    def __init__(self, base: Estimate, effort: str = "") -> None:
        """`effort` is the formula of the series' effort, for a remedy."""
        self.effort = effort
        self.base, self.held = base, base.frozen()
        self._done = {self.held.model_dump_json(): base}
        sets = base.sets
        self.usable = [name for name in candidates(base) if name not in base.left_out]
        self.usable = [n for n in self.usable if sets.variables[n].nunique() > 1 and not is_between_years(sets, n)]

    def of(self, series: Series, *, holds: bool = False) -> Estimate:
        if (key := series.model_dump_json()) not in self._done:
            near = next((each for each in self._done.values() if each.series.method == series.method), self.base)
            self._done[key] = rough_estimate(self.base.sets, series, near, holds=holds)
        return self._done[key]

    def changed(self, series: Series | None = None, **changes: Any) -> Series:
        return Series.model_validate(with_changes(series or self.held, changes))

    def with_terms(self, fixed: list[str], random: list[str]) -> Series:
        """The model with these terms too, in every part."""
        held = self.held
        if held.method != "lsmeans":
            return self.changed(random=[*held.random, *random])
        parts: dict[str, Any] = {}
        for name in held.parts:
            part = held.part(name).model_dump()
            new = [term for term in fixed if term not in part["terms"] + part["random"]]
            taken = [sorted(term.split(":")) for term in part["terms"] + part["random"]]
            more = [term for term in random if sorted(term.split(":")) not in taken]
            parts[name] = part | {"terms": part["terms"] + new, "random": part["random"] + more}
        return self.changed(held, **parts)

    def as_abundance(self) -> Series:
        """The series under `abundance`, with all its candidates and the nearest distribution."""
        held = self.held
        if held.method == "abundance":
            return held
        wanted = self.changed(method="abundance", model=self.base.model.counterpart or held.model)
        kept = {
            key: [name for name in getattr(wanted, key) if name in self.usable]
            for key in ("factors", "covariates", "smooths")
        }
        return self.changed(wanted, **kept)

    def text(self, series: Series) -> str:
        """The settings that give this refit. A distribution that "auto" chose is left to it."""
        given, is_held = self.base.series, (series.method, series.model) == (self.held.method, self.held.model)
        return as_settings(given, series.model_copy(update={"model": given.model}) if is_held else series)

    def compare(
        self,
        series: Series,
        refit: str,
        advice: str,
        *,
        against: Estimate | None = None,
        lead: str = "",
        holds: bool = False,
    ) -> Finding:
        """Refit, and say how far the index moves."""
        other, against = self.of(series, holds=holds), against or self.base
        # A random term cuts an LS-mean's df, and Finney's variance then rises by the same amount in every year.
        errors = None
        if isinstance(other, LsmeansEstimate) and isinstance(against, LsmeansEstimate) and other.has_index:
            errors = float((other.year_errors() / against.year_errors()).median())
        movement = Movement(against.index, other.index, errors)
        if not movement.is_known:
            why = against.reason or other.reason or "most years then have no index"
            return not_run(f"the index {refit[0].lower()}{refit[1:]}", f"{refit[0].lower()}{refit[1:]}, {why}")
        return movement.finding(refit, f"{advice}: {self.text(series)}.", lead=lead)


def worst(findings: list[Finding]) -> Finding | None:
    return max(findings, key=lambda finding: (finding.weight, finding.size), default=None)


def _dropped_candidates(refits: Refits) -> Finding | None:
    base = refits.base
    dropped = [
        name
        for name in refits.usable
        if any((name,) not in base.chosen[p] + base.chosen_random[p] for p in base.chosen)
    ]
    if not dropped:
        return None
    refit = f"With {first_few(dropped)} in {'both parts' if base.model.is_delta else 'the model'}"
    return refits.compare(refits.with_terms(dropped, []), refit, "Keep every candidate")


def _curved_effects(refits: Refits) -> Finding | None:
    variables, straight = refits.base.sets.variables, refits.as_abundance()
    names = [name for name in straight.covariates if name in refits.usable and variables[name].nunique() > 2]
    if not names:
        return None
    others = [name for name in straight.covariates if name not in names]
    curved = refits.changed(straight, covariates=others, smooths=straight.smooths + names)
    refit = f"With a curve for {first_few(names)} in place of a line" + " (under abundance)" * (straight != refits.held)
    return refits.compare(curved, refit, "Fit the curve", against=refits.of(straight))


def _years_of_their_own(refits: Refits) -> Finding | None:
    base, found = refits.base, []
    for name in refits.usable:
        if base.sets.variables[name].dtype != "category" or name in base.groupings:
            continue
        if all({"year", name} in map(set, base.chosen[p] + base.chosen_random[p]) for p in base.chosen):
            continue
        series, refit = refits.with_terms([name], [f"year:{name}"]), f"With each {name} given years of its own"
        found.append(refits.compare(series, refit, "Add the random term", lead=gaps_in_sampling(base.sets, name)))
    if (chief := worst(found)) is None:
        return None
    others = [finding.text for finding in found if finding is not chief and finding.weight > Weight.NOT_RUN]
    others += [f"No other of the {len(found)} factors matters more."] * (len(found) > 1 and not chief.weight)
    return Finding(chief.weight, " ".join([chief.text, *others]), chief.reason, chief.remedy, chief.size)


def grouping(base: Estimate) -> str | None:
    """The trip or vessel that the study names: as the bootstrap's cluster, a random term or an identifier."""
    series, variables = base.series, base.sets.variables
    named = [series.bootstrap.cluster if series.bootstrap else None]
    named += base.groupings
    named += base.identifiers
    fixed = names_in(base.terms)
    return next(
        (n for n in named if n in variables and n not in fixed and 1 < variables[n].nunique() < len(variables)), None
    )


def _sets_of_a_trip(refits: Refits) -> Finding | None:
    name = grouping(refits.base)
    if name is None or all((name,) in terms for terms in refits.base.chosen_random.values()):
        return None
    series = refits.with_terms([], [name])
    series = refits.changed(series, factors=[factor for factor in series.factors if factor != name])
    return refits.compare(series, f"With {name} as a random term", "Add the grouping")


def _effort(refits: Refits) -> Finding | None:
    """CPUE assumes that twice the effort catches twice as much. That matters only where effort has changed."""
    base, held = refits.base, refits.held
    logs = pd.Series(np.log(base.sets.effort))
    yearly = logs.groupby(base.sets.year).mean()
    numbers = base.sets.variables[names_in(base.terms)].select_dtypes("number")
    if np.ptp(yearly) < EFFORT_DRIFT or any(c.std() and abs(c.corr(logs)) > 0.9 for _, c in numbers.items()):
        return None
    lead = (
        f"Effort per set is {np.exp(np.ptp(yearly)):.1f} times as large in {yearly.idxmax()} as in {yearly.idxmin()}."
    )
    sets = replace(base.sets, variables=base.sets.variables.assign(**{LOG_EFFORT: logs}))
    if is_between_years(sets, LOG_EFFORT):
        return not_run("the effect of its change in effort", "effort changes only between years")
    series = refits.changed(refits.with_terms([LOG_EFFORT], []), covariates=[*held.covariates, LOG_EFFORT])
    other = rough_estimate(sets, series, base)
    if not (movement := Movement(base.index, other.index)).is_known:
        return not_run("the effect of its change in effort", other.reason or "most years then have no index")
    column = f"{LOG_EFFORT} = {toml_value(f'log({refits.effort})')}"
    remedy = f"Put {column} under [columns], and add it: {refits.text(series)}."
    return movement.finding("With catch free not to follow effort", remedy, lead=lead)


def _distribution(refits: Refits) -> Finding | None:
    base, found = refits.base, []
    scores = {name: score - base.rough_scores[base.model.name] for name, score in base.rough_scores.items()}
    best = max((score for score in scores.values() if np.isfinite(score)), default=0)
    for name in scores or base.variants:
        if name == base.model.name or scores.get(name, 0) < best - RULED_OUT:
            continue
        if (movement := Movement(base.index, base.rough_variant(name))).is_known:
            is_better = scores.get(name, 0) > RULED_OUT
            remedy = f"{'Use that one' if is_better else 'Show both'}: model = {toml_value(name)}."
            if not scores:
                chooser = refits.changed(refits.as_abundance(), model="auto")
                remedy = f"Let the catches choose the distribution: {refits.text(chooser)}."
            refit = f"Under {name}" + ", which predicts the catches better" * is_better
            found.append(movement.between_rivals(is_better).finding(refit, remedy))
    if not found and any(score < -RULED_OUT for score in scores.values()):
        return passed(
            f"Each other distribution that could be fitted predicts the catches far worse than {base.model.name}."
        )
    return worst(found) or not_run("the distribution", "no other distribution gives an index")


def _method(refits: Refits) -> Finding | None:
    if refits.held.method != "lsmeans":
        return None
    return refits.compare(refits.as_abundance(), "As mean density in place of a typical set", "Estimate mean density")


def split_check(refits: Refits, fitted: Estimate) -> Finding | None:
    """`fitted` is the series' own fit, or one as good for this that costs less."""
    base = refits.base
    name = grouping(base)
    squares, df, z, years = 0.0, 0, 0.0, set[int]()
    most = MOST_SPLITS_OF_FIELDS if base.series.space else MOST_SPLITS
    for split in each_split(fitted, most, clusters=base.sets.variables[name] if name else None):
        squares, df, years = squares + (split["z"] ** 2).sum(), df + len(split) - 1, years | set(split["year"])
        z, margin = float(np.sqrt(squares / df)), np.exp(CLEAR / np.sqrt(2 * df))
        is_settled = df >= MOST_DF or (df >= FEWEST_DF and not NARROW / margin < z < NARROW * margin)
        if is_settled and len(years) > base.index["index"].count() / 2:
            break
    if len(years) <= base.index["index"].count() / 2:
        return not_run("the CVs", "half the sets are too few to give an index in most years")
    units = f"groups by {name}" if name else "sets"
    error = f"SE {max(z / np.sqrt(2 * df), 0.1):.1f}"
    text = f"Random halves of each year's {units} differ {z:.1f} times ({error}) as much as their CVs claim."
    if z <= NARROW:
        return passed(text)
    series, remedy = base.series, f"Multiply the CVs by about {z:.1f} in the assessment."
    if name and (name,) not in base.random_terms and base.parts:
        remedy = f"Add the grouping: random = {toml_value([*series.random, name])}."
    elif series.method == "lsmeans":
        remedy = f"Use robust variances: {as_settings(series, refits.changed(refits.as_abundance(), model='auto'))}."
    elif series.variance == "model":
        remedy = 'Allow for heavy tails: variance = "robust".'
    brief = f"split halves suggest CVs {z:.1f} times ({error}) too narrow"
    return Finding(Weight.CAUTION, text, brief, remedy, z / NARROW)


CHECKS: dict[str, Callable[[Refits], Finding | None]] = {
    "Dropped candidates": _dropped_candidates,
    "Curved effects": _curved_effects,
    "Years of their own": _years_of_their_own,
    "Sets of a trip": _sets_of_a_trip,
    "Effort": _effort,
    "Distribution": _distribution,
    "Method": _method,
}
