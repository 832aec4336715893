"""Checks of the sets and of the index that need no refit."""

import numpy as np

from catchindex.diagnostics.findings import TREND_IS_WRONG, Finding, Weight, passed
from catchindex.diagnostics.sampling import candidates, eras, factors, gaps_in_sampling, presence
from catchindex.diagnostics.trend import Line
from catchindex.errors import first_few
from catchindex.methods import Estimate
from catchindex.methods.abundance.estimate import AbundanceEstimate
from catchindex.sets.table import Slight
from catchindex.study.text import toml_value

FEW_POSITIVES = 3
EMPTY_CELLS = 0.2
HIGH_CV = 1.0
LOST_FROM_FIT, LOST_FROM_SELECTION = 0.1, 0.25
BEYOND, UNSAMPLED = 0.1, 0.25
# The SE of ln(last / first) at which sampling alone often puts a trend off by 30%.
VAGUE_TREND = 0.2
JUMP_SD, JUMP_Z = 0.45, 3.0


def _by_share(share: float) -> Weight:
    """The weight of a fault that some of the years have."""
    return Weight.REJECT if share > 0.5 else Weight.CAUTION if share > 0.2 else Weight.MINOR


def _withhold(estimate: Estimate, reason: str) -> str:
    is_exported = estimate.has_index and not estimate.series.withheld
    return f" To keep it from the assessment files: withheld = {toml_value(reason)}." * is_exported


def _keeping(estimate: Estimate, name: str, values: list[object]) -> str:
    """With the filters that the series has already, since a key stands only once."""
    kept = estimate.series.model_dump(exclude_defaults=True).get("keep", {})
    return f"keep = {toml_value(kept | {name: values})}"


def adjustment(estimate: Estimate) -> Finding | None:
    if estimate.is_nominal:
        text, reason = "No model was asked for.", "it is a nominal series, not adjusted for changes in sampling"
        return Finding(Weight.CAUTION, text, reason, "Read it as a description of the catches.", 10)
    if candidates(estimate) or estimate.random_terms or estimate.series.space:
        return None
    said = "it lists nothing that might have changed in the sampling, so no drift could be checked"
    remedy = "List area, season, gear and the like under factors." if estimate.series.parts else "Give its strata."
    return Finding(Weight.CAUTION, f"I{said[1:]}.", said, remedy)


def data_warnings(estimate: Estimate) -> Finding | None:
    warnings = [*estimate.sets.ledger.warnings, *estimate.doubts]
    if not warnings:
        return None
    remedy = "Each warning gives its own remedy."
    if not (count := sum(not isinstance(warning, Slight) for warning in warnings)):
        return Finding(Weight.MINOR, "The warnings about the data concern only a few rows or names.", remedy=remedy)
    said = f"{count} warning{'s' * (count > 1)} about the data may change the index"
    return Finding(Weight.CAUTION, f"{said}, and no fit can settle that.", said, remedy)


def years_with_no_catch(estimate: Estimate) -> Finding:
    index = estimate.index[estimate.index["n"] > 0]
    years, is_empty = index["year"].to_numpy(), index["n_positive"].to_numpy() == 0
    if not is_empty.any():
        return passed("Every year has a catch.")
    first, last = (int(np.cumprod(each).sum()) for each in (is_empty, is_empty[::-1]))
    said = f"nothing was caught in {first_few(years[is_empty])}"
    if not is_empty.all() and (first or last):
        count, end, ends = (last, "last", years[-last:]) if last else (first, "first", years[:first])
        said = f"nothing was caught in its {end} {f'{count} years' if count > 1 else 'year'} ({first_few(ends)})"
        said += f", nor in {first_few(np.setdiff1d(years[is_empty], ends))}" * bool(is_empty.sum() > count)
    text = f"{said[0].upper()}{said[1:]}."
    text += (
        " A year with no catch has no index, so the index and its trend miss the lowest values." * estimate.has_index
    )
    is_grave = max(first, last) > 1 or is_empty.mean() > 1 / 3
    remedy = "Show the nominal series, zeros included." + _withhold(estimate, "No catch in some years")
    return Finding(Weight.REJECT if is_grave else Weight.CAUTION, text, said, remedy, 100)


def blank_years(estimate: Estimate) -> Finding | None:
    """Years that had a catch, and still have no index."""
    index = estimate.index
    blank = index[index["index"].isna() & (index["note"] != "no positive set")]
    if not estimate.has_index or blank.empty:
        return None
    said = f"there is no index for {first_few(blank['year'])}"
    text = f"T{said[1:]}: {blank['note'].mode()[0]}."
    return Finding(max(_by_share(len(blank) / len(index)), Weight.CAUTION), text, said, "Each year's note says why.")


def thin_years(estimate: Estimate) -> Finding | None:
    index = estimate.index
    thin = index.loc[index["n_positive"] < FEW_POSITIVES, "year"]
    caught = index.loc[index["n_positive"] > 0, "n_positive"]
    if caught.empty:
        return None
    if caught.min() >= FEW_POSITIVES:
        return passed(f"Every year{' with a catch' * bool(len(thin))} has at least {caught.min():,} positive sets.")
    remedy = "Read those years with care."
    if estimate.series.min_positives < FEW_POSITIVES and estimate.has_index:
        remedy += f" To leave them blank: min_positives = {FEW_POSITIVES}."
    reason = f"{len(thin)} of its {len(index)} years have fewer than {FEW_POSITIVES} positive sets"
    text = f"Fewer than {FEW_POSITIVES} positive sets in {first_few(thin)}."
    return Finding(_by_share(len(thin) / len(index)), text, reason, remedy, 1)


def empty_cells(estimate: Estimate) -> Finding | None:
    seen = {name: presence(estimate.sets, name) for name in factors(estimate) if name not in estimate.left_out}
    if not seen:
        return None
    shares = {name: 1 - table.to_numpy().mean() for name, table in seen.items()}
    name = max(shares, key=shares.__getitem__)
    if not shares[name]:
        return passed("Every level of every candidate factor was sampled in every year.")
    table = seen[name]
    text = f"{shares[name]:.0%} of year × {name} cells have no set. {gaps_in_sampling(estimate.sets, name)}".strip()
    absent = max(
        int(np.cumprod(~each, axis=0).sum(axis=0).max()) for each in (table.to_numpy(), table.to_numpy()[::-1])
    )
    if shares[name] <= (EMPTY_CELLS if absent < 3 else EMPTY_CELLS / 4):
        return passed(text)
    throughout = table.columns[table.all()].tolist()
    remedy = "Merge its levels."
    if throughout and name != estimate.series.stratum:
        remedy = f"To use only the levels sampled throughout: {_keeping(estimate, name, throughout)}."
    return Finding(Weight.MINOR, text, remedy=remedy)


def between_years(estimate: Estimate) -> Finding | None:
    """A change of gear with no year of overlap is in the index, whatever the model."""
    grouped = estimate.groupings
    names = [name for name in dict.fromkeys(candidates(estimate) + grouped) if name not in estimate.left_out]
    if not names or not estimate.has_index:
        return None
    for name in names:
        groups = eras(estimate.sets, name)
        # Each year has its own trips, and a random term allows for that. A fleet that is replaced is another matter.
        if len(groups) < 2 or (name in grouped and 2 * len(groups) > len(estimate.index)):
            continue
        logs = np.log(estimate.index.set_index("year")["index"].astype(float))
        groups.sort(key=len, reverse=True)
        main, other = sorted(groups[:2])
        step = logs.reindex(other).mean() - logs.reindex(main).mean()
        said = f"{name} changes only between years, so its effect is in the index"
        text = f"{said}."
        if len(groups) == 2 and np.isfinite(step):
            text += f" In {first_few(other, 3)} the index averages {np.exp(step):.1f} times that of the other years."
        remedy = (
            f"Calibrate {name} from paired sets, or give each period a series of its own: "
            f"{_keeping(estimate, 'year', [*other])}."
        )
        if len(groups) > 3:
            remedy = f"If {name} does not change the catch rate at a given abundance, remove it from the series."
        is_grave = len(groups) == 2 and abs(step) > TREND_IS_WRONG
        return Finding(Weight.REJECT if is_grave else Weight.CAUTION, text, said, remedy, 50)
    return passed("No candidate changes only between years.")


def precision(estimate: Estimate) -> Finding | None:
    line = Line(estimate.index)
    if not estimate.has_index:
        return None
    if line.df < 0:
        return Finding(Weight.REJECT, "Only one year has an index.", "only one year has an index", "Add years.")
    spread = np.exp(min(2 * line.sampling_error, 20))
    said = f"sampling error alone could put the trend out by a factor of {spread:.1f}"
    if line.sampling_error <= VAGUE_TREND:
        return passed(f"Sampling error leaves the trend known to a factor of {spread:.2f} either way.")
    remedy = "Rest no conclusion on a smaller change, and let the CVs weigh it in the assessment."
    return Finding(Weight.CAUTION, f"S{said[1:]}.", said, remedy, line.sampling_error / VAGUE_TREND / 2)


def extreme_cvs(estimate: Estimate) -> Finding | None:
    index = estimate.index.dropna(subset="index")
    extreme = index.loc[~index["cv"].between(1e-9, HIGH_CV), "year"]
    if extreme.empty:
        return passed(f"CVs run from {index['cv'].min():.2f} to {index['cv'].max():.2f}.") if len(index) else None
    said = f"the CV is above {HIGH_CV:g}, zero or missing in"
    remedy = "Give those years little weight."
    if not estimate.series.bootstrap:
        remedy += " To check them: bootstrap = { replicates = 500 }."
    text, reason = f"T{said[1:]} {first_few(extreme)}.", f"{said} {len(extreme)} of {len(index)} years"
    return Finding(_by_share(len(extreme) / len(index)), text, reason, remedy, 1)


def jumps(estimate: Estimate) -> Finding | None:
    """Each year against the line through its neighbours, so that a trend or a slow cycle does not count."""
    line = Line(estimate.index)
    if line.df < 3:
        return None
    years, logs, v = line.years, line.logs, line.variances
    share = (years[1:-1] - years[:-2]) / (years[2:] - years[:-2])
    gap = logs[1:-1] - (1 - share) * logs[:-2] - share * logs[2:]
    claimed = v[1:-1] + (1 - share) ** 2 * v[:-2] + share**2 * v[2:]
    z = float(np.sqrt(np.mean(gap**2 / claimed)))
    extra = float(np.sqrt(max(np.mean((gap**2 - claimed) / (1 + (1 - share) ** 2 + share**2)), 0)))
    text = f"A year differs from its neighbours {z:.1f} times as much as the CVs explain"
    if z <= JUMP_Z or extra <= JUMP_SD:
        return passed(f"{text}, which leaves an SD of {extra:.2f} on the log scale.")
    text += f", above all {years[1:-1][np.argmax(gap**2 / claimed)]}. Few stocks change so fast."
    remedy = f"Look for what else changed. Unless recruitment explains it, add an SD of {extra:.2f} in the assessment."
    return Finding(Weight.CAUTION, text, f"it jumps from year to year {z:.1f} times as much as its CVs explain", remedy)


def missing_values(estimate: Estimate) -> Finding | None:
    if estimate.is_nominal:
        return None
    total = len(estimate.sets) + estimate.lost_to_missing
    from_fit = estimate.lost_to_missing / total
    from_selection = 1 - estimate.selection_sets / total if estimate.selection_sets else 0
    found = [f"{estimate.lost_to_missing:,} sets ({from_fit:.1%}) lack a term of the model."] * bool(from_fit)
    found += [f"Selection ran without {from_selection:.1%} of the sets."] * (from_selection > from_fit + 1e-9)
    found += [f"Left out: {first_few(estimate.left_out)}."] * bool(estimate.left_out)
    text = " ".join(found) or "No set lacks a value that the model needs."
    remedy = "Drop the patchy variable or fill it in, and see whether the index moves."
    if patchy := [name for name in estimate.left_out if name not in estimate.identifiers]:
        return Finding(
            Weight.CAUTION, text, f"it is not adjusted for {first_few(patchy)}, which whole years lack", remedy
        )
    if from_fit > LOST_FROM_FIT:
        return Finding(Weight.CAUTION, text, f"{from_fit:.0%} of the sets are lost to missing values", remedy)
    if estimate.left_out:
        return Finding(Weight.MINOR, text, remedy="Its warning says how to use it.")
    return Finding(Weight.MINOR, text, remedy=remedy) if from_selection > LOST_FROM_SELECTION else passed(text)


def unsampled_strata(estimate: Estimate) -> Finding | None:
    """Before its first set and after its last, a stratum is taken to follow the others, which nothing shows."""
    table = estimate.by_stratum
    if not (estimate.parts and len(table)):
        return None
    sampled = table["year"].where(table["n"] > 0).groupby(table["stratum"])
    is_outside = ~table["year"].between(sampled.transform("min"), sampled.transform("max"))
    amount = table["index"] * table["share"]
    shares = (amount * is_outside).groupby(table["year"]).sum() / amount.groupby(table["year"]).sum()
    if not is_outside.any():
        return passed("Every stratum was sampled in the first year and in the last.")
    named = f"{estimate.series.stratum} {first_few(table.loc[is_outside, 'stratum'].unique(), 3)}"
    said = f"up to {shares.max():.0%} of the index comes from {named} outside the years sampled there"
    if shares.max() <= UNSAMPLED:
        return passed(f"U{said[1:]}.")
    years = shares.index[shares <= UNSAMPLED].tolist()
    remedy = f"Use the years that cover the stock: {_keeping(estimate, 'year', years)}." if years else "Merge strata."
    text = f"U{said[1:]}, most in {shares.idxmax()}. The CVs cannot allow for a trend of its own then."
    return Finding(Weight.REJECT if (shares > 0.5).mean() > 0.5 else Weight.CAUTION, text, said, remedy, 3)


def extrapolation(estimate: Estimate) -> Finding | None:
    if not (isinstance(estimate, AbundanceEstimate) and estimate.series.grid and estimate.prediction):
        return None
    shares = {
        name: float(np.nanmax(by_year)) for name, by_year in estimate.prediction.beyond.items() if estimate.has_index
    }
    if not shares:
        return None
    name = max(shares, key=shares.__getitem__)
    seen = estimate.sets.variables[name]
    said = f"{shares[name]:.0%} of the index comes from cells beyond the sampled {name}"
    text = f"Up to {said}, {seen.min():.4g} to {seen.max():.4g}."
    if shares[name] <= BEYOND:
        return passed(text)
    weight = Weight.REJECT if shares[name] > 0.5 else Weight.CAUTION
    return Finding(weight, text, f"up to {said}", "Remove those cells from the grid.", shares[name] / BEYOND)
