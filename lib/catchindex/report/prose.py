"""Sentences computed from a result, so that the words cannot drift from the numbers."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.diagnostics.residuals import uniformity
from catchindex.errors import first_few
from catchindex.fit.separation import listed
from catchindex.report import abundance, design, lsmeans
from catchindex.report.blocks import listing
from catchindex.study.base import Range, Table

# Each method's module gives its own sentences (`method`, `fitted`), `model_tables` and `model_figures`.
WRITERS = {"lsmeans": lsmeans, "abundance": abundance, "design": design}
# A change in a scaled index that is too small to name.
NEGLIGIBLE = 0.01

_ENDS = {"min": "from {}", "max": "to {}", "below": "to below {}"}
_ONE_END = {"min": "at least {}", "max": "at most {}", "below": "below {}"}
_FILTERS = {
    "keep": "Only sets where {} are used.",
    "drop": "Sets where {} are left out.",
    "keep_catch": "Only catches where {} are counted.",
    "drop_catch": "Catches where {} are not counted.",
}


def year_labels(result: Analysis) -> Mapping[int, str]:
    """The years that were typed as more than a number, such as "2010/11"."""
    return result.estimate.sets.year_labels


def _years(result: Analysis, *years: int) -> str:
    return first_few(year_labels(result).get(year, year) for year in years)


def span(result: Analysis, word: str = " to ") -> str:
    """The first year and the last."""
    years = result.index["year"]
    return word.join(_years(result, year) for year in dict.fromkeys([years.min(), years.max()]))


def _runs(result: Analysis, years: Iterable[int]) -> str:
    """Every one of these years, with three or more in a row as a span."""
    ordered, said = np.sort(list(years)), []
    for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1):
        names = [_years(result, year) for year in run]
        said += [f"{names[0]} to {names[-1]}"] if len(run) > 2 else names
    return listing(said)


def percent(change: float) -> str:
    """With its sign. A fall is never rounded to all of it."""
    if change >= 100:
        return "over +10,000%"
    return format(max(change, -0.999), "+.1%" if change < -0.99 or abs(change) < 0.005 else "+,.0%").replace("-", "−")


def _change(line: Any) -> str:
    """What a line of `trend()` says of "the index"."""
    size, is_up = percent(line.change).replace("+", "").replace("−", ""), line.change > 0
    if np.isnan(line.lcl):
        return f"{'rose' if is_up else 'fell'} by {size}, but two years give no limits"
    limits = f"{percent(line.lcl)} to {percent(line.ucl)}"
    if line.lcl <= 0 <= line.ucl:
        return f"shows no clear trend: {percent(line.change)}, with 95% limits ({limits}) that include no change"
    return f"{'rose' if is_up else 'fell'} by {size} along its trend line (95% limits {limits})"


def trend(result: Analysis) -> str:
    """The result in a few sentences: the years with no catch, the trend with its limits, and the precision."""
    table = result.index.set_index("year")
    index = table["scaled_index"].dropna()
    empty = table.index[
        (table["n"] > 0) & (table["n_positive"] == 0) & table["note"].str.contains("no positive set|nominal")
    ]
    said = [f"Nothing was caught in {_runs(result, empty)}."] if len(empty) else []
    if result.status == "nominal only":
        return " ".join([f"Only the nominal series is given, from {table['n'].sum():,} sets.", *said])
    if index.empty:
        return f"There is no index: {result.reason}."
    if len(index) == 1:
        level = f"{table['index'].max():.3g} {result.unit}"
        return " ".join([*said, f"Only {_years(result, *index.index)} has an index, {level}, so there is no trend."])
    if len(empty):
        said = [f"The trend leaves out {_runs(result, empty)}, which had no catch and so no index."]
    for at, line in enumerate(result.trend().itertuples()):
        if line.years < 2:
            said.append("The last ten years have too few values for a trend of their own.")
            continue
        ends = f"{_years(result, line.first)} to {_years(result, line.last)}"
        said.append(
            f"{f'Within the last ten years, from {ends}, it' if at else f'From {ends} the index'} {_change(line)}."
        )
    # The lowest year is one with no catch, where there is any.
    lowest = f", and lowest in {_years(result, index.idxmin())}, at {index.min():.2f}" * (not len(empty))
    said.append(f"It is highest in {_years(result, index.idxmax())}, at {index.max():.2f} times its mean{lowest}.")
    if table["cv"].notna().any():
        said.append(f"The median CV is {table['cv'].median():.2f}.")
    if len(blank := table.index.difference(index.index).difference(empty)):
        said.append(f"There is no index for {_runs(result, blank)}{' either' * bool(len(empty))}.")
    return " ".join(said)


def data_used(result: Analysis) -> str:
    index, accounting = result.index, result.accounting
    read, used, positive = accounting.iloc[0], index["n"].sum(), index["n_positive"].sum()
    said = f"{read['rows']:,} rows" + f" describing {read['sets']:,} sets" * bool(read["rows"] != read["sets"])
    excluded = read["sets"] - used
    said += f" were read. Of the sets, {excluded:,} were excluded and {used:,}" if excluded else " were read. All were"
    said += " used"
    said += f", {'from' if len(index) > 1 else 'in'} {span(result)}"
    return f"{said}; {positive:,} ({positive / used:.1%}) were positive."


def in_words(value: object) -> str:
    """A setting's value as a reader would say it."""
    if isinstance(value, Range):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, dict) and value and value.keys() <= _ENDS.keys():
        ends = _ENDS if len(value) > 1 else _ONE_END
        return " ".join(ends[end].format(in_words(value[end])) for end in ends if end in value)
    if isinstance(value, dict):
        return "; ".join(f"{key}: {in_words(each)}" for key, each in value.items() if each is not None)
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def for_readers(result: Analysis, warning: str) -> str:
    """A warning for a reader who has no study file: with no folder, and no key at its head."""
    for source in result.estimate.sets.ledger.sources:
        warning = warning.replace(source.name, PureWindowsPath(source.name).name)
    key, is_absent, rest = warning.partition(": no row ")
    if not is_absent:
        return warning
    what = {"species": "The species to count", "except_species": "The species to leave out"}.get(key.split(".")[-1])
    if what and (named := re.fullmatch(r"in .*? has (\".*)\. Correct any that is misspelt\.", rest, re.DOTALL)):
        return f"{what} include some that the data never name: {named[1]}. If one is misspelt, the catch is wrong."
    return f"The study names a value that the data lack: no row {rest}"


def part_name(result: Analysis, name: str) -> str:
    """A model with one part has no "positive part" to speak of."""
    return f"{name} part" if result.estimate.model.is_delta else "model"


def filters(table: Table) -> list[str]:
    """A sentence for each rule of [data] or of a series that chooses sets or catches."""
    said = []
    for key, sentence in _FILTERS.items():
        for name, choice in getattr(table, key, {}).items():
            values = [in_words(each) or "blank" for each in choice] if isinstance(choice, list) else [in_words(choice)]
            said.append(sentence.format(f"{name} is {listing(values, 'or')}"))
    if left_out := getattr(table, "except_species", []):
        said.append(f"The catch leaves out {listing(left_out)}.")
    return said


def methods(result: Analysis) -> str:
    """A methods paragraph from the settings and the models that were really used."""
    return f"{method(result)} {fitted(result)}".strip()


def method(result: Analysis, earlier: Iterable[Analysis] = ()) -> str:
    """What the settings asked for; or, where one of the series described `earlier` is much alike, how it differs."""
    said = _method(result)
    for other in earlier:
        if other.title != result.title and len(theirs := _method(other)) == len(said):
            changed = [ours for ours, their in zip(said, theirs, strict=True) if ours != their]
            if len(changed) <= len(said) // 4:
                lead = f"The method is as for “{other.title}”{', but for this' * bool(changed)}."
                return " ".join([lead, *changed])
    return " ".join(said)


def _method(result: Analysis) -> list[str]:
    said = [f"The nominal series is the yearly mean of CPUE, in {result.unit}."]
    if result.estimate.is_nominal:
        return [*said, "No model was fitted."]
    least = result.settings.min_positives
    said += WRITERS[result.settings.method].method(result)
    if result.estimate.has_index:
        is_symmetric = result.settings.limits == "symmetric"
        said.append("Limits are the index ± 1.96 SE." if is_symmetric else "Limits are ± 2 SE on the log scale.")
    return said + [f"A year needs {least} positive sets to have an index."] * (least > 1)


def fitted(result: Analysis) -> str:
    """What came of the method in this series."""
    estimate = result.estimate
    said = [f"{name} was left out because {why.split('. ')[0]}." for name, why in estimate.left_out.items()]
    if estimate.set_aside:
        pure = listed(estimate.set_aside)
        why, fit = (" or all positive", "binomial fit") if estimate.model.is_delta else ("", "fit")
        said.append(f"Where all sets were empty{why} ({pure}), they were left out of the {fit}.")
    said += WRITERS[result.settings.method].fitted(result)
    return " ".join(said + [f"No index could be computed: {result.reason}."] * (result.status == "not estimable"))


def goodness_of_fit(result: Analysis) -> str:
    """How far the positive part's quantile residuals lie from what a true model gives."""
    uniform = result.residuals().query("part == 'positive'")["uniform"].dropna()
    if uniform.empty:
        return "There are no residuals to judge."
    distance, p = uniformity(uniform)
    of = part_name(result, "positive")
    said = (
        f"The {len(uniform):,} quantile residuals of the {of} (Dunn and Smyth 1996) depart from the assumed "
        f"distribution by at most {distance:.1%} of cumulative probability, {'no ' * (p >= 0.05)}more than chance "
        "explains (Kolmogorov-Smirnov test at 5%)."
    )
    said += " They are taken after the fitted fields, which absorb some of the noise." * bool(result.settings.space)
    said += " With thousands of sets, even a harmless distance is significant." * (p < 0.05 and len(uniform) >= 2000)
    return said + " So few sets could hide a poor fit." * (p >= 0.05 and len(uniform) < 50)


def step_moves(result: Analysis) -> pd.DataFrame:
    """By year, how far each term after year moves the scaled index."""
    steps = result.steps()
    wide = steps.pivot(index="year", columns="step", values="scaled_index")[steps["step"].unique()]
    return wide.diff(axis=1).abs()


def difference(result: Analysis) -> str:
    """How far the index lies from the nominal series, and which step moves it most."""
    table = result.index.set_index("year").dropna(subset="index")
    gap = (table["scaled_index"] - table["scaled_nominal"]).abs()
    said = f"Scaled to a mean of 1, index and nominal series differ by {gap.mean():.2f} in an average year."
    moves = step_moves(result).mean().dropna()
    if not result.estimate.parts:
        said += " Any difference comes from weighting the strata, in place of the sets."
    elif moves.empty and not (result.estimate.terms or result.estimate.random_terms):
        said += " Year is the only term, so any difference comes from the form of the model."
    elif moves.max() < NEGLIGIBLE:
        said += f" No term besides year moves it by as much as {NEGLIGIBLE}."
    elif len(moves):
        first = result.steps().drop_duplicates("year").set_index("year")["scaled_index"]
        said += f" The model with year alone differs by {(first - table['scaled_nominal']).abs().mean():.2f}."
        step = moves.idxmax().removeprefix("+ ")
        step = {"strata": "adding the strata", "space": "adding the fields"}.get(step, step)
        said += f" Of the other terms, {step} moves it most, by {moves.max():.2f}."
    level = table["index"].mean() / table["nominal"].mean()
    # The other methods mean to differ from the mean of the sets, where those over-sample some of the area.
    relative = ", so use it as a relative index" * (result.settings.method == "lsmeans")
    return said + f" In absolute terms it is {level:.2f} times the nominal mean{relative}." * (
        not 2 / 3 < level < 3 / 2
    )


def departures(result: Analysis, table: pd.DataFrame, key: str) -> pd.DataFrame:
    """By year, how far each refit lies from the scaled index."""
    refits = table.pivot(index="year", columns=key, values="scaled_index")
    return refits.sub(result.index.set_index("year")["scaled_index"], axis=0).abs()


def robustness(result: Analysis) -> str:
    """What the retrospective, the other models and any bootstrap show."""
    gaps = departures(result, result.sensitivity(), "variant").mean().iloc[1:].dropna()
    said = []
    if len(gaps):
        which = f" ({gaps.idxmax()})" * bool(gaps.max() >= 0.005)
        said.append(
            f"Another model or weighting moves the scaled index by at most {gaps.max():.2f} in an average year{which}."
        )
    if not result.estimate.parts:
        said.append("Each year's mean stands alone and rests on no model, so neither new years nor a model revise it.")
    elif not np.isnan(rho := result.mohns_rho()):
        peels = result.retrospective()["relative_error"].count()
        is_foregone = abs(rho) < NEGLIGIBLE and len(result.steps()["step"].unique()) == 1
        why = ", which says little where no term links the years" * is_foregone
        why += ", so new years have revised the last ones markedly" * (abs(rho) >= 0.2)
        said.append(f"Mohn's rho over {peels} peel{'s' * int(peels > 1)} is {rho:z.3f}{why}.".replace("-", "−"))
    if (bootstrap := result.computed.get("bootstrap")) is not None and bootstrap["bootstrap_cv"].notna().any():
        ratio = (bootstrap["bootstrap_cv"] / bootstrap["cv"]).median()
        said.append(f"The bootstrap CV is {ratio:.2f} times the analytic one in the median year.")
    return " ".join(said) or "No other model gave an index, and the series is too short for a retrospective."
