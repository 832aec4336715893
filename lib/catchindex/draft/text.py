"""A guess as the text of a study file."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from catchindex.draft.choices import Guess, Question
from catchindex.draft.fields import names_of, usable_columns
from catchindex.draft.tables import Source, Tables
from catchindex.sets.extended import Extended
from catchindex.sets.positions import found_points, named_position
from catchindex.sets.stack import Key
from catchindex.study.base import CHOOSE
from catchindex.study.text import toml_key, toml_value

_LISTED_COLUMNS = 60
_NOTED_CHOICES = 15


def study_text(guess: Guess, tables: Tables, folder: Path) -> str:
    """The commented study file that goes in `folder`."""
    opening = f"Nothing runs until each {CHOOSE} is replaced by a choice. " * bool(guess.questions)
    lines = [
        "# Each line marked GUESS was found from the data's structure and names: check it.",
        f"# {opening}Then run `catchindex check` on this file, and `catchindex run`.",
        *(_comment(note) for note in guess.notes),
        f"title = {toml_value(tables.sets.file.stem)}",
        "",
        *_data(guess, tables, folder),
        *_series(guess, _position(tables.sets)),
        "# To build a factor, adapt this and add its name to a series' factors.",
        "# [factors.season]",
        '# column = "Date"',
        '# take = "month"',
        "# levels = { Winter = [12, 1, 2], Spring = [3, 4, 5], Summer = [6, 7, 8], Fall = [9, 10, 11] }",
        *_inventory(tables.sets),
        *(_inventory(tables.catches.child) if tables.catches else []),
    ]
    return "\n".join(lines) + "\n"


def choice_lines(key: str, question: Question, formulas: dict[str, str]) -> list[str]:
    """The first choices, each as the line that makes it."""
    lines = []
    for value, note in question.choices[:_NOTED_CHOICES]:
        formula = f"{formulas[value]}: " if isinstance(value, str) and value in formulas else ""
        lines.append(f"{key} = {toml_value(value)}  {_comment(formula + note)}")
    more = len(question.choices) - _NOTED_CHOICES
    return lines + [f"and {more:,} more"] * (more > 0)


def relative(file: Path, folder: Path) -> str:
    """The path from the folder to the file, or the full path if they have no folder in common."""
    file, folder = file.resolve(), folder.resolve()
    related = file.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(file, folder) if related else file).as_posix()


def _comment(text: str) -> str:
    # A column's name may hold a line break.
    return "# " + re.sub(r"[\x00-\x1f\x7f]+", " ", text)


def _open(key: str, question: Question) -> str:
    return f"{key} = {toml_value({CHOOSE: [value for value, _ in question.choices]})}"


def _setting(guess: Guess, key: str, value: Any, comment: str) -> list[str]:
    """A key's line, or its question, or nothing if it has neither."""
    if question := guess.questions.get(key):
        choices = [f"#   {line}" for line in choice_lines(key, question, guess.formulas)]
        return [_comment(f"{key} = ...  # NEEDED: {question.text}"), *choices, _open(key, question)]
    return [] if value is None else [f"{key} = {toml_value(value)}  {_comment(f'GUESS: {comment}')}"]


def _data(guess: Guess, tables: Tables, folder: Path) -> list[str]:
    def place(source: Source, key: str, sheet: str) -> list[str]:
        line = f"{key} = {toml_value(relative(source.file, folder))}  # relative to this file; a list stacks several"
        chosen = [] if source.sheet is None else [f"{sheet} = {toml_value(source.sheet)}"]
        return (_setting(guess, key, None, "") or [line]) + chosen

    lines = ["[data]", *place(tables.sets, "sets", "sheet")]
    lines += place(tables.catches.child, "catches", "catches_sheet") if tables.catches else []
    effort = "columns to multiply" if guess.effort else "none found, so every set counts the same"
    settings = {
        "year": (guess.year, "a column of years or of dates"),
        "date_order": (None, ""),
        "key": (guess.key or None, "rows that share these columns are one set"),
        "species": (guess.species, "a set with no row of a species caught none"),
        "count": (guess.count, "added up over a set's rows"),
        "count_rows": (None, ""),
        "effort": (guess.effort, effort),
        "effort_rows": (None, ""),
        "keep": (None, ""),
    } | guess.settings
    no_key: dict[str, Any] = {name: [""] for name in guess.blank_keys}
    if dropped := no_key | {name: {"max": 0} for name in guess.zero_effort}:
        settings["drop"] = (dropped, "rows with no effort or no key are not sets")
    for key, (value, comment) in settings.items():
        lines += _setting(guess, key, value, comment)
    if guess.species and not guess.count and "count" not in guess.questions:
        lines.append('# count = "Number"  # GUESS: none found, so each row is one animal')
    lines += ["# effort_per = [100]  # numbers or columns to divide effort by", ""]
    for join in tables.joins:
        lines += ["[[data.join]]", *place(join.parent, "file", "sheet"), f"key = {toml_value(names_of(join.key))}", ""]
    if guess.formulas:
        lines += ["[columns]", *(f"{name} = {toml_value(formula)}" for name, formula in guess.formulas.items()), ""]
    if "target" in guess.questions:
        lines += ["[groups]", *_setting(guess, "target", None, ""), ""]
    return lines


def _series(guess: Guess, position: dict[str, str] | None) -> list[str]:
    lines: list[str] = []
    later: list[str] = []
    taken: set[str] = set()
    for caught in ["target"] if "target" in guess.questions else guess.species_names or guess.catches or [""]:
        name = re.sub(r"[\W_]+", "_", caught.lower()).strip("_")[:40] or "index"
        name = f"{name}_{len(taken) // 2 + 1}" if {name, f"{name}_abundance"} & taken else name
        if guess.species:
            whose = again = [f"species = {toml_value([caught])}"]
        else:
            whose = again = _setting(guess, "catch", caught, "the column of catch, with 0 for an empty set")
        if "catch" in guess.questions:
            again = [f"{_open('catch', guess.questions['catch'])}  # as above"]
        lines += [
            "# The papers' method, to match or continue a SAS series. It selects among its candidates.",
            f"[series.{toml_key(name)}]",
            *whose,
            'model = "delta-lognormal"  # or "delta-poisson", "delta-gamma", "log-constant"',
            *_setting(guess, "factors", guess.factors, "candidates with levels"),
            *_setting(guess, "covariates", guess.covariates, "candidates that are amounts"),
            "# keep = { year = { min = 2000 } }  # use only some sets",
            "",
        ]
        later += [
            "# Mean density, for an assessment. Every term enters, and a set that lacks one is left out.",
            f"[series.{toml_key(f'{name}_abundance')}]",
            *again,
            'method = "abundance"',
            *_abundance(guess),
            *([] if taken else _further(guess, position)),
            "",
        ]
        taken |= {name, f"{name}_abundance"}
    return ["# Each species has two series of the same sets. Hand only one of them to an assessment.", *lines, *later]


def _abundance(guess: Guess) -> list[str]:
    terms = guess.abundance
    strata = terms.strata and {"by": terms.strata}
    return [
        *_setting(guess, "factors", terms.factors, "terms with levels"),
        *_setting(guess, "smooths", terms.smooths or None, "amounts whose effect is a curve"),
        *_setting(guess, "strata", strata, "each has a trend of its own, and all weigh the same until given areas"),
        *_setting(guess, "random", terms.trip and [terms.trip], "the sets of a trip resemble each other"),
    ]


def _further(guess: Guess, position: dict[str, str] | None) -> list[str]:
    terms, lines = guess.abundance, []
    if terms.strata:
        strata = toml_value({"by": terms.strata, "areas": "areas.csv"})
        lines.append(f"# strata = {strata}  # a file of each stratum and its area, or {{ North = 120, ... }}")
    if position:
        lines.append(f"# space = {toml_value(position)}  # spatial fields, which follow a stock that moves")
    if position or terms.smooths:
        lines.append('# grid = { file = "grid.csv", area = 4 }  # average over the stock\'s cells, not over the sets')
    if terms.left_out:
        lines.append("# Left out of the terms:")
    return lines + [_comment(f"  {toml_value(name)}: {why}") for name, why in terms.left_out.items()]


def _position(source: Source) -> dict[str, str] | None:
    table = Extended(source.stack.sheets, source.stack.data, {}, Key(None))
    if (position := named_position(table)) and found_points(table, position) is not None:
        return position.model_dump(exclude_none=True)
    numeric = {each.words: each.name for each in source.fields if each.numeric}
    pairs = [(x, y) for x, y in (("x", "y"), ("easting", "northing")) if x in numeric and y in numeric]
    return {"x": numeric[pairs[0][0]], "y": numeric[pairs[0][1]]} if pairs else None


def _inventory(source: Source) -> list[str]:
    columns = usable_columns(source.stack)
    lines = ["", _comment(f"{source.label} has {len(source.stack):,} rows and these columns:")]
    for name, column in list(columns.items())[:_LISTED_COLUMNS]:
        numbers = column.distinct_numbers
        if column.numeric_share() == 1 and not np.isnan(numbers).all():
            held = f"numbers from {np.nanmin(numbers):.10g} to {np.nanmax(numbers):.10g}"
        else:
            values = column.text.filter(~column.absent)
            examples = ", ".join(toml_value(each[:30]) for each in values[:3].to_pylist())
            held = f"{len(values):,} values, such as {examples}"
        blanks = int(column.absent[column.codes].sum())
        lines.append(f"#   {toml_value(name)}: {held}{f'; missing in {blanks:,}' if blanks else ''}")
    if len(columns) > _LISTED_COLUMNS:
        lines.append(f"#   and {len(columns) - _LISTED_COLUMNS:,} more")
    return lines
