"""Which rows of one table are one set, judged by which columns are constant within which."""

from catchindex.arrays import Integers
from catchindex.draft import names, roles
from catchindex.draft.choices import Guess
from catchindex.draft.fields import Field, count_of, fewest, groups_by, names_of

# Rows disagree in up to this share of sets through slips of the pen, which `check` points at.
SLIPS = 0.05
_WHICH_ROWS = "Which rows are one set?"


def find_key(guess: Guess, fields: list[Field], year: Field, species: Field | None) -> tuple[list[Field], Field | None]:
    """The key, empty where each row is a set, and the column of species if a set's rows differ in one."""
    rows = len(year.codes)
    if species and species.levels == 1 and species.filled.all() and any(map(roles.is_catch, fields)):
        species = None
    outer = [
        each
        for each in fields
        if each is not year
        and each is not species
        and each.levels > 1
        and not (roles.describes_animals(each) or roles.is_part(each) or roles.may_be_a_species(each))
        and not (species and 1 < species.levels < rows / 2 and each.follows(species))
    ]
    marks = [year, *_identifiers(outer, year)]
    serials = [each for each in marks if each.numbers_the_rows and each.filled.all() and each.says(names.SET)]
    serials = list(filter(roles.names_a_set, serials))
    if serials:
        return (serials[:1] if species else []), species
    marks = [each for each in marks if each is year or not each.numbers_the_rows]
    groups = groups_by(marks, rows)
    witnesses = [each for each in outer if each not in marks and roles.describes_sets(each)]
    has_parts = any(roles.is_part(each) and each.varies_in(groups) for each in fields)
    differing = [
        each for each in witnesses if each.varies_in(groups) > SLIPS and not (has_parts and roles.is_effort(each))
    ]
    plainest_last = sorted(
        marks, key=lambda each: (each.says(names.IDENTIFIER), each.says(names.SAMPLE), -len(each.name))
    )
    key = fewest(marks, plainest_last)
    # A measurement or a date that takes many values does not repeat over a set's rows by chance.
    dates = [each for each in marks if each.says(names.DATE) and each not in key]
    witnessed = any(each.levels >= 5 and each not in differing for each in witnesses + dates)
    has_sizes = any(
        each.says(names.SIZE) and roles.describes_animals(each) and each.varies_in(groups) for each in fields
    )
    others = [each for each in outer if each not in marks and not roles.is_measured(each) and each.varies_in(groups)]

    def choice(columns: list[Field]) -> tuple[list[str], str]:
        return names_of(columns), f"{count_of(groups_by(columns, rows)) if columns else rows:,} sets"

    def repeats(column: Field) -> bool:
        """Whether a set lists a value several times, with nothing to tell those rows apart."""
        return not (has_sizes or has_parts) and count_of(groups_by([*key, column], rows)) < (1 - SLIPS) * rows

    if not species:
        named = any(map(roles.names_a_set, marks))
        placed = named or any(each.says(names.DATE, names.PLACE, "day") or roles.is_unknown(each) for each in marks)
        if count_of(groups) == rows or not placed or (differing and not (named and (has_parts or has_sizes))):
            return [], None
        inner = [each for each in others if roles.is_unknown(each) and not each.numeric]
        if inner := [each for each in inner if (named and witnessed) or not repeats(each)]:
            species = inner[0] if len(inner) == 1 and witnessed else ask_species(guess, inner)
        elif not (named or has_sizes or has_parts):
            return [], None
    # An identifier that all but suffices: either it was used twice, or another column has a slip.
    short = [each for each in key if each is year or roles.names_a_set(each)]
    nearly = short and (1 - SLIPS) * count_of(groups) < count_of(groups_by(short, rows)) < count_of(groups)
    if differing:
        text = f"{_WHICH_ROWS} Rows that share {', '.join(names_of(key))} differ in {', '.join(names_of(differing))}."
        guess.ask("key", text, [choice(fewest(key + differing, differing)), choice(key)])
    elif nearly:
        text = f"{_WHICH_ROWS} A few that share {', '.join(names_of(short))} differ in another identifier."
        guess.ask("key", text, [choice(short), choice(key)])
    elif not species:
        if not (named and (has_parts or has_sizes)) and not witnessed:
            guess.ask("key", f"{_WHICH_ROWS} Several share {', '.join(names_of(key))}.", [choice(key), choice([])])
    elif coarser := _without_a_serial(marks, witnesses, groups):
        guess.ask("key", _WHICH_ROWS, [choice(fewest(coarser, coarser)), choice(key)])
    elif not witnessed:
        counted = any(map(roles.is_catch, fields))
        identified = any(each.says(names.IDENTIFIER, names.PLACE) or roles.is_unknown(each) for each in marks)
        if not identified or (counted and repeats(species)):
            longer = [choice([*key, each]) for each in others if each is not species]
            guess.ask("key", f"{_WHICH_ROWS} No column plainly identifies one.", [choice(key), *longer])
    return key, species


def ask_species(guess: Guess, columns: list[Field]) -> Field | None:
    """Offer these columns, if there are any. The draft goes on with the first."""
    if columns:
        text = "Which column names the species? If none does, remove species and count, and give catch."
        guess.ask("species", text, [(each.name, f"such as {each.column.text[0]}") for each in columns])
    return next(iter(columns), None)


def _identifiers(fields: list[Field], year: Field) -> list[Field]:
    """The columns that are named as identifying sets, and any that settles a column which describes them."""
    fields = [each for each in fields if each.filled.mean() > 0.95 and not roles.is_effort(each)]
    of_sets = [each for each in fields if roles.describes_sets(each) and each.varies_in(year.codes + 1)]
    found = []
    for each in fields:
        if each.says(names.POSITION, names.SURROUNDINGS, names.CONDITIONS, names.VALIDITY, names.REMARKS):
            if each.says(names.SAMPLE, names.PLACE) and each.says("code"):
                found.append(each)
        elif each.says(
            names.IDENTIFIER, names.PLACE, names.CALENDAR, names.SEASONS, "vessel|ship|boat|gear", *names.AREAS
        ):
            found.append(each)
        elif roles.is_unknown(each) and not roles.is_measured(each):
            groups = groups_by([year, each], len(year.codes))
            if len(groups) - count_of(groups) < max(10, 0.1 * len(groups)):
                continue
            if (year.levels > 1 and year.follows(each)) or not all(other.varies_in(groups) for other in of_sets):
                found.append(each)
    return found


def _without_a_serial(marks: list[Field], witnesses: list[Field], groups: Integers) -> list[Field]:
    """The identifiers but for one that may number a set's animals: it splits rows that agree in all else."""
    for each in marks[1:]:
        if each.says(names.SET, names.PLACE, names.CALENDAR) or not each.says(names.IDENTIFIER):
            continue
        rest = [other for other in marks if other is not each]
        coarse = groups_by(rest, len(groups))
        if count_of(coarse) == count_of(groups) or any(other.varies_in(coarse) > SLIPS for other in witnesses):
            continue
        if count_of(groups) == len(groups) or any(other.levels >= 5 for other in witnesses):
            return rest
    return []
