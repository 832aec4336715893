"""Which columns are the effort and the catch. Where several could be, the user chooses."""

from itertools import product

import numpy as np
import pandas as pd

from catchindex.arrays import Floats, Integers
from catchindex.draft import names, roles
from catchindex.draft.choices import Guess
from catchindex.draft.fields import Field, names_of
from catchindex.sets.repeats import repeated_totals

# A column or a formula: its name, its value in each row, and a remark.
Amount = tuple[str, Floats, str]


def find_effort(guess: Guess, fields: list[Field], set_of: Integers) -> list[Field]:
    """Gear times time, or one column that is the whole effort. Gives the columns if there is no doubt."""
    by_name = {each.name.casefold(): each for each in fields}
    if {"hauldur", "datatype"} <= by_name.keys():
        duration, kind = by_name["hauldur"], by_name["datatype"]
        guess.formulas["hours"] = f'where({kind.name} == "C", 60, {duration.name}) / 60'
        guess.notes.append(f"These are ICES hauls: where {kind.name} is C, the counts are per hour already.")
        guess.effort = ["hours"]
        return [duration]
    left = [each for each in fields if roles.is_effort(each)]
    kinds = []
    for pattern in (names.WHOLE_EFFORT, names.DISTANCE, names.GEAR_EFFORT, names.TIME_EFFORT):
        kinds.append([each for each in left if each.says(pattern)])
        left = [each for each in left if each not in kinds[-1]]
    whole, distances, gears, times = kinds
    choices = [[each] for each in whole + distances]
    choices += [list(each) for each in product(*filter(None, (gears, times))) if each]
    elapsed = not (whole or distances or times) and _elapsed(guess, fields)
    unknown = [each for each in fields if roles.may_be_effort(each) and not each.varies_in(set_of)]
    unknown = [each for each in unknown if each.name not in guess.key + guess.catches]
    # Fixed gear has an amount and a time, and one of them may go by an unfamiliar name.
    if len(choices) == len(gears + times) == 1 and choices[0][0].says(names.GEAR_EFFORT, r"soak\w*"):
        others = [each for each in unknown if roles.is_unknown(each) and not each.says(names.ANIMALS)]
        choices += [[*choices[0], each] for each in others]
    if len(choices) == 1 and not elapsed and not _doubt(choices[0], fields):
        guess.effort = names_of(choices[0])
        return choices[0]
    text = "Which is the effort that took the catch? The columns of a list are multiplied."
    if choices:
        choices += [[each] for each in gears if times]
    else:
        choices = [[each] for each in unknown]
        choices += [[]] * bool(choices or elapsed)
        text = "No column is named as effort. Is it one of these?"
    timed = [([*names_of(gears[:1]), "elapsed"], "with the hours from start to end, if under 24")] * elapsed
    if choices:
        guess.ask("effort", text, timed + [(names_of(each), _typical(each) + _doubt(each, fields)) for each in choices])
    return []


def _elapsed(guess: Guess, fields: list[Field]) -> bool:
    """Add a formula for the time fished, if there are clock times for its start and its end."""
    clocks = [each for each in fields if each.says("time") and not each.numeric and np.isfinite(each.values).any()]
    starts = [each for each in clocks if each.says("start|begin|in|set|shot")]
    ends = [each for each in clocks if each.says("end|stop|finish|out|haul") and each not in starts]
    if starts and ends:
        start, end = _quoted(starts[0].name), _quoted(ends[0].name)
        guess.formulas["elapsed"] = f"{end} - {start} + where({end} - {start} < 0, 24, 0)"
    return bool(starts and ends)


def _doubt(effort: list[Field], fields: list[Field]) -> str:
    """Why these columns may not be the effort as they stand."""
    units = [each.name for each in fields if roles.is_unit_of_effort(each) and each.levels > 1]
    for each in effort:
        values = each.values[each.values > 0]
        is_time = each.says(names.TIME_EFFORT) and each.is_whole and not each.says(r"min\w*|sec\w*")
        if each.says(names.IDLE_GEAR):
            return f"; but {each.name} may be only part of the gear"
        if is_time and (values % 100 < 60).all() and len(np.unique(values // 100)) > 1 and each.levels > 4:
            return f"; but if 130 in {each.name} is 1:30, write it so in the file"
        if each.says(names.LOGARITHM):
            return f"; but if {each.name} is a logarithm, undo it in [columns] with exp()"
    return f"; but if {units[0]} is its unit, convert it in [columns] with where()" if units and effort else ""


def _typical(effort: list[Field]) -> str:
    if not effort:
        return "every set counts the same"
    values = np.prod([each.values for each in effort], axis=0)
    blank = np.isnan(values)
    if blank.all():
        return "always blank"
    return f"typically {np.median(values[~blank]):,.6g}" + f", blank in {blank.mean():.0%}" * bool(blank.mean() > 0.005)


def find_count(guess: Guess, fields: list[Field], species: Field, set_of: Integers, apart: bool) -> None:
    """The count of a table with a row for each species, length or animal, which may be `apart` from the sets'."""
    groups = pd.factorize((set_of + 1) * (species.codes.max() + 2) + species.codes + 1)[0]
    found = _named(guess, fields, groups)
    if all(each.says(names.WEIGHT) for each in _catches(fields)):
        unknown = [each for each in fields if roles.is_unknown(each) and each.is_amount and not each.follows(species)]
        found += [(each.name, each.values, "") for each in unknown if apart or each.varies_in(set_of + 1)]
        if not found:
            return
        if any(each.says(names.SIZE) for each in fields) or len(np.unique(groups)) < len(groups):
            guess.formulas["one_each"] = f'where({_quoted(species.name)} == "", 0, 1)'
            found.append(("one_each", species.filled.astype(float), "each row is one animal"))
    if len(found) == 1 and not found[0][2] and _catches(fields):
        guess.count = found[0][0]
    else:
        guess.ask("count", "Which is the catch? A set's rows of one species are added up.", _choices(found))


def find_catch(guess: Guess, fields: list[Field], set_of: Integers, of_one_species: bool) -> None:
    """The catch of a table that has no column of species, or only one species in it."""
    found = _named(guess, fields, set_of + 1)
    if not (found and (of_one_species or any(names.words(name) == "catch" for name, _, _ in found))):
        columns = list(filter(roles.may_be_a_species, fields))
        if len(columns) > 1 or not any(names.says(names.words(name), names.CAUGHT) for name, _, _ in found):
            # A common species may be in every set.
            columns = [each for each in fields if roles.is_unknown(each) and each.is_amount and each.levels > 2]
        columns.sort(key=lambda each: -(each.values > 0).sum())
        found += [(each.name, each.values, "") for each in columns]
    if len(found) == 1 and np.isnan(found[0][1]).any() and not (found[0][1] == 0).any():
        name, values, _ = found[0]
        guess.formulas["blank_as_0"] = f'where({_quoted(name)} == "", 0, {_quoted(name)})'
        found = [("blank_as_0", np.nan_to_num(values), "a blank is no catch"), (name, values, "a blank is unknown")]
    if len(found) == 1 and not found[0][2] and (of_one_species or _is_plainly_a_catch(found[0][0], guess)):
        guess.catches = [found[0][0]]
    elif found:
        guess.ask("catch", "Which column is the catch?", _choices(found))
    else:
        unknown = [(each.name, each.values, "") for each in fields if roles.is_unknown(each) and each.is_amount]
        text = "No column looks like a catch. Name one, or run init again with --catches and the file of catches."
        guess.ask("catch", text, _choices(unknown))


def _is_plainly_a_catch(name: str, guess: Guess) -> bool:
    """As "Sharks", "Ling caught" and "Total weight" are, and "Number of crew" and "Rain" are not."""
    words, plain = names.words(name), (names.NUMBER, names.WEIGHT, names.RATE, names.TOTAL, names.ANIMALS, names.FILLER)
    is_plain = all(names.says(word, *plain) for word in words.split()) and bool(words)
    return is_plain or names.says(words, names.CAUGHT) or name in guess.formulas


def _remark(column: Field) -> str:
    """Why a column that is named as a catch may not be all of it."""
    doubts = {
        names.SUBSAMPLE: "perhaps a subsample",
        f"{names.SHARE}|bycatch": "perhaps only part of the catch",
        names.LOGARITHM: "if a logarithm, undo it in [columns] with exp()",
    }
    return next((remark for pattern, remark in doubts.items() if column.says(pattern)), "")


def _catches(fields: list[Field]) -> list[Field]:
    return list(filter(roles.is_catch, fields))


def _named(guess: Guess, fields: list[Field], groups: Integers) -> list[Amount]:
    """The columns that are named as catches, but for copies, subsamples and totals that are repeated over rows."""
    columns: list[Field] = []
    for each in sorted(_catches(fields), key=lambda each: (each.says(names.WEIGHT, names.RATE), len(each.words) < 3)):
        if not any(np.array_equal(each.values, other.values, equal_nan=True) for other in columns):
            columns.append(each)
    if any(map(roles.is_effort, fields)):
        columns = [each for each in columns if not each.says(names.RATE)] or columns
    repeated = [each for each in columns if _is_repeated(each, groups)]
    added = [each for each in columns if each not in repeated]
    added = [each for each in added if not any(_is_within(each, other) for other in added)]
    found = [(each.name, each.values, _remark(each)) for each in added]
    numbers = [each for each in added if not each.says(names.WEIGHT, names.RATE)]
    raising = [each for each in fields if each.says(names.RAISING) and each.is_amount]
    parts = [each for each in numbers if not each.says(names.TOTAL)]
    if len(parts) == len(raising) == 1 and (raising[0].values != 1).any():
        guess.formulas["raised"] = f"{_quoted(parts[0].name)} * {_quoted(raising[0].name)}"
        # A factor below 1 is the share that was sampled, or a mistake.
        remark = "but some factors are below 1" * bool((raising[0].values < 1).any())
        found[added.index(parts[0])] = ("raised", parts[0].values * raising[0].values, remark)
    elif len(numbers) > 1 and any(each.says(names.SHARE) for each in numbers):
        guess.formulas["all_caught"] = " + ".join(_quoted(each.name) for each in numbers)
        found.insert(0, ("all_caught", np.sum([each.values for each in numbers], axis=0), ""))
    elif len(numbers) == 1 and not raising:
        for total in (each for each in repeated if not each.says(names.WEIGHT, names.RATE)):
            once = np.nansum(total.values[np.unique(groups, return_index=True)[1]])
            if np.nansum(numbers[0].values) < 0.98 * once:
                remark = f"a subsample of {total.name}, which adds up to {once:,.0f}"
                found[added.index(numbers[0])] = (numbers[0].name, numbers[0].values, remark)
        if factor := next(filter(roles.may_raise, fields), None):
            sign, combine = ("*", np.multiply) if np.nanmax(factor.values) > 1 else ("/", np.divide)
            guess.formulas["raised"] = f"{_quoted(numbers[0].name)} {sign} {_quoted(factor.name)}"
            raised = combine(numbers[0].values, np.where(factor.values > 0, factor.values, np.nan))
            found.append(("raised", raised, "if only a subsample was counted"))
    if not numbers:
        found = _shared_out(guess, repeated, groups) + found
    if repeated and not found:
        choices = [("same", "they repeat one total, which counts once"), ("sum", "each row has its own")]
        guess.ask("count_rows", "Several rows of a set have the same count. What does that mean?", choices)
    return found or [(each.name, each.values, "") for each in repeated]


def _shared_out(guess: Guess, repeated: list[Field], groups: Integers) -> list[Amount]:
    """A total that is repeated on each measured animal's row, over the number measured, adds up to itself."""
    rows = np.bincount(groups)[groups]
    numbers = [each for each in repeated if not each.says(names.WEIGHT, names.RATE)]
    measured = [each for each in numbers if ((each.values == rows) | ~(each.values > 0)).all()]
    totals = [each for each in numbers if each not in measured] or measured
    if len(measured) != 1 or len(totals) != 1:
        return []
    total, part = _quoted(totals[0].name), _quoted(measured[0].name)
    guess.formulas["raised"] = f"where({part} > 0, {total} / {part}, {total})"
    return [("raised", totals[0].values / rows, "")]


def _is_repeated(column: Field, groups: Integers) -> bool:
    """Whether the rows of one species in a set each give its total, or that of a size category."""
    above_one = np.where(np.bincount(groups, column.values > 1)[groups] > 0, groups, -1)
    rows = pd.Series(column.values).groupby(above_one).agg(["count", "min", "max"]).drop(-1, errors="ignore")
    same = (rows["min"] == rows["max"])[rows["count"] > 1]
    if len(same) >= 3 and same.mean() > 0.7:
        return True
    return len(repeated_totals(np.nan_to_num(column.values), groups)) > 0


def _is_within(part: Field, whole: Field) -> bool:
    """Whether one column counts some of the animals of another."""
    if part is whole or any(part.says(kind) != whole.says(kind) for kind in (names.WEIGHT, names.RATE)):
        return False
    named = (whole.says(names.TOTAL) and not part.says(names.TOTAL)) or part.says(names.SUBSAMPLE)
    # A total of all species is no better than one species' own column.
    of_a_species = not part.says(names.SUBSAMPLE, names.SHARE) and len(part.words.split()) > 1
    return named and not of_a_species and whole.filled.mean() > 0.9 and (part.values > whole.values).mean() < 0.01


def _choices(found: list[Amount]) -> list[tuple[str, str]]:
    choices = []
    for name, values, remark in found:
        blank = np.isnan(values).mean()
        facts = [f"{np.nansum(values):,.0f} in all", f"above 0 in {(values > 0).mean():.0%} of rows"]
        choices.append((name, ", ".join(filter(None, [remark, *facts, f"blank in {blank:.0%}" * bool(blank > 0.005)]))))
    return choices


def _quoted(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else f"`{name}`"
