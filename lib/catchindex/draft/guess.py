"""What the columns of unfamiliar tables mean, and what only their owner can say."""

import numpy as np

from catchindex.arrays import Integers, Mask
from catchindex.draft import names, roles
from catchindex.draft.amounts import find_catch, find_count, find_effort
from catchindex.draft.choices import Guess
from catchindex.draft.fields import Field, count_of, groups_by, names_of, usable_columns
from catchindex.draft.layout import SLIPS, ask_species, find_key
from catchindex.draft.tables import Source, Tables
from catchindex.draft.terms import find_terms
from catchindex.errors import DataError
from catchindex.sets.stack import Stack

__all__ = ["Guess", "guess_columns", "guess_tables", "usable_columns"]

# Up to this many species each get their series, so that none is picked over another.
_MOST_SPECIES = 4


def guess_columns(stack: Stack) -> Guess:
    """Read one table."""
    return guess_tables(Tables(Source(stack)))


def guess_tables(tables: Tables) -> Guess:
    """Find the year, the sets, the effort, the catch and the terms, with a question for each that is in doubt."""
    fields = tables.sets.fields + [each for join in tables.joins for each in join.brought() if each.levels]
    guess, year = _year(fields, tables.sets)
    if link := tables.catches:
        key, species, caught, set_of = link.key, link.child.species, link.child.fields, link.of_parent
        set_of_catch = link.of_child
    else:
        key, species = find_key(guess, fields, year, tables.sets.species)
        set_of = set_of_catch = groups_by(key, len(year.codes)) if key else np.arange(len(year.codes))
        caught = fields
    if key and not (species or tables.sets.species or any(map(roles.is_part, caught))):
        species = ask_species(guess, [each for each in caught if roles.may_name_species(each, set_of_catch + 1)])
    guess.key = names_of(key)
    guess.blank_keys = [each.name for each in key if each.column.unlabelled[each.column.codes].any()]
    rest = [each for each in caught if each is not year and each is not species and each.name not in guess.key]
    if species:
        guess.species = species.name
        efforts = [each for each in fields if link and roles.is_effort(each)]
        find_count(guess, rest + efforts, species, set_of_catch, apart=link is not None)
        _species(guess, species, set_of_catch, count_of(set_of))
    else:
        find_catch(guess, rest, set_of_catch, tables.sets.species is not None)
    counts = next((each for each in caught if each.name in (guess.count, *guess.catches)), None)
    of_sets = [each for each in fields if not (species and not link and each.follows(species) and each.levels > 1)]
    _effort(guess, [each for each in of_sets if each is not year], caught, set_of, set_of_catch)
    if not link:
        _empty_sets(guess, species, counts, caught, set_of)
    _validity(guess, fields, set_of)
    _missing(guess, fields + caught)
    positive: Mask | None = None
    if not link and (counts or species):
        rows = counts.values > 0 if counts else np.array(species and species.filled)
        positive = np.bincount(set_of, rows) > 0
    taken = {year.name, guess.species, *guess.effort, *guess.catches}
    find_terms(guess, [each for each in fields if each.name not in taken], year, set_of, positive)
    return guess


def _year(fields: list[Field], source: Source) -> tuple[Guess, Field]:
    named = roles.years(fields)
    found = named or [each for each in fields if each.is_whole and roles.reads_as_years(each)]
    found = named or [each for each in found if np.nanmin(each.column.years.values, initial=np.inf) >= 1900]
    if not found:
        stack = source.stack
        raise DataError(f"{stack.sheets[0].name} has no column of years or dates, only {', '.join(stack.header[:12])}.")
    guess = Guess(found[0].name, open_date_order=found[0].column.years.ambiguous)
    if len(found) > 1 or not named:
        choices = [(each.name, f"such as {each.column.text[int(np.argmin(each.column.absent))]}") for each in found]
        guess.ask("year", "Which column gives the year of the index?", choices)
    if guess.open_date_order:
        orders = [("dmy", "day first"), ("mdy", "month first"), ("ymd", "year first")]
        guess.ask("date_order", f"The dates in {guess.year} read two ways. Which is meant?", orders)
    return guess, found[0]


def _is_no_animal(label: str) -> bool:
    return names.says(names.words(label), names.NO_ANIMAL)


def _species(guess: Guess, species: Field, set_of: Integers, sets: int) -> None:
    labels = species.column.labels
    levels = labels.levels or ()
    rows = species.filled & (set_of >= 0)
    pairs = np.unique(set_of[rows] * len(levels) + labels.values[rows].astype(np.int64))
    listed = np.bincount(pairs % len(levels), minlength=len(levels))
    order = [at for at in np.argsort(-listed, kind="stable") if listed[at]]
    order = [at for at in order if not _is_no_animal(levels[at])] or order
    guess.species_names = [levels[at] for at in order[:_MOST_SPECIES]]
    if len(order) > _MOST_SPECIES:
        choices = [(levels[at], f"listed in {listed[at]:,} of {sets:,} sets") for at in order]
        guess.ask("target", "Which species is the index of? A list of several is added up.", choices)


def _effort(guess: Guess, fields: list[Field], caught: list[Field], set_of: Integers, set_of_catch: Integers) -> None:
    """The effort of the table of sets, or else that of the catches; and whether a set's rows repeat it."""
    in_sets = any(map(roles.is_effort, fields)) or not any(map(roles.is_effort, caught))
    table, groups = (fields, set_of) if in_sets else (caught, set_of_catch + 1)
    effort = find_effort(guess, [each for each in table if not each.says(names.RAISING)], groups)
    if any(names.says(names.words(name), names.RATE) for name in (guess.count or "", *guess.catches)):
        if guess.effort or "effort" in guess.questions:
            text = "The catch is named as a rate. Has it been divided by effort already?"
            others = guess.questions["effort"].choices if "effort" in guess.questions else [(guess.effort, "no")]
            guess.ask("effort", text, [([], "yes"), *(each for each in others if each[0])])
        return
    parts = [each for each in table if roles.is_part(each) and each.varies_in(groups) > SLIPS]
    several = count_of(groups) < len(groups) and not guess.species and not any(each.says(names.SIZE) for each in table)
    has_effort = bool(effort) or "effort" in guess.questions
    of_parts = {"effort_key": (names_of(parts), "what tells a set's parts apart")} if guess.species else {}
    if parts and any(each.varies_in(groups) > SLIPS for each in effort):
        guess.settings |= {"effort_rows": ("sum", f"each {parts[0].name} has effort of its own"), **of_parts}
        return
    if has_effort and (parts or (several and not roles.species(table))):
        also = f"; add effort_key = {names_of(parts)}".replace("'", '"') * bool(of_parts)
        choices = [("sum", f"each has its own{also}"), ("same", "each repeats that of the whole set")]
        guess.ask("effort_rows", "A set has several rows. Has each an effort of its own?", choices)
    elif has_effort and guess.key and count_of(groups) < len(groups) and not guess.species:
        guess.settings["effort_rows"] = ("same", "a set's rows are its animals, and repeat its effort")
    guess.zero_effort = [each.name for each in effort if in_sets and (each.values == 0).any()]


def _empty_sets(
    guess: Guess, species: Field | None, counts: Field | None, fields: list[Field], set_of: Integers
) -> None:
    """Ask where a table has no empty set though many sets only just escape it, as in a table of catches alone."""
    if species:
        zeros = any((each.values == 0).any() for each in ([counts] if counts else filter(roles.is_catch, fields)))
        if zeros or not species.filled.all() or any(map(_is_no_animal, species.column.labels.levels or ())):
            return
        scarce = species.varies_in(set_of) * (np.bincount(set_of) > 1).mean() < 0.95
        doubtful = scarce or not (guess.effort or "effort" in guess.questions)
    else:
        total = np.bincount(set_of, np.nan_to_num(counts.values)) if counts else np.zeros(1)
        doubtful = bool(total.all() and (total == 1).mean() > 0.05)
    if doubtful:
        text = (
            "No set here is empty, and without its empty sets an index is too high. If they are in a table of sets, "
            "run init on that, with --catches and this file."
        )
        guess.ask("sets", text, [])


def _validity(guess: Guess, fields: list[Field], set_of: Integers) -> None:
    for each in fields:
        if not 2 <= each.levels <= 10 or each.varies_in(set_of) or roles.describes_animals(each):
            continue
        if each.words == "haul val":
            guess.settings["keep"] = ({each.name: "V"}, "the valid hauls")
        elif each.says(names.VALIDITY) and not roles.is_effort(each):
            labels = each.column.labels
            found = [(level, int((labels.values == at).sum())) for at, level in enumerate(labels.levels or ())]
            choices = [({each.name: [level]}, f"{rows:,} rows") for level, rows in sorted(found, key=lambda x: -x[1])]
            guess.ask("keep", f"Does {each.name} mark sets that should not count?", [*choices, ({}, "use every set")])
        elif each.words == "random":
            guess.notes.append(f"All sets are used, whatever {each.name} says. To use some only, give keep in [data].")


def _missing(guess: Guess, fields: list[Field]) -> None:
    coded = {each.name: each.missing_codes for each in fields if each.missing_codes and each.name not in guess.key}
    if coded:
        codes = sorted({code for each in coded.values() for code in each})
        guess.settings["missing"] = (coded if len(coded) <= 4 else codes, "codes for no value")
