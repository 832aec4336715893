"""A first study file, written from a data file, and an account of what was understood."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from catchindex.draft.choices import Guess
from catchindex.draft.guess import guess_tables
from catchindex.draft.tables import Tables, find_tables
from catchindex.draft.text import choice_lines, relative, study_text
from catchindex.errors import CatchIndexError, StudyError, first_few
from catchindex.sets.survey import Survey
from catchindex.study.base import CHOOSE
from catchindex.study.file import StudyFile, validate
from catchindex.study.series import Series


@dataclass(frozen=True)
class Draft:
    """A study file that has been written."""

    path: Path
    guess: Guess
    tables: Tables

    def describe(self) -> str:
        """What was understood, by the reading that a run makes, and what is left to choose."""
        lines = [*self._layout(), *self.guess.notes, *self._figures()]
        for key, question in self.guess.questions.items():
            lines += ["", f"Choose {key}. {question.text}"]
            lines += [f"  {line}" for line in choice_lines(key, question, self.guess.formulas)]
        if self.guess.questions:
            step = f"Put a choice in place of each {CHOOSE} in it, then: catchindex check {self.path}"
        else:
            step = f"Check its guesses, then: catchindex run {self.path} --out results"
        return "\n".join([*lines, "", f"Wrote {self.path}. {step}"])

    def _layout(self) -> list[str]:
        guess, tables = self.guess, self.tables
        rows, key = f"{tables.sets.label}: {len(tables.sets.stack):,} rows", ", ".join(guess.key)
        if link := tables.catches:
            lines = [f"{rows} of sets. {link.child.label}: {len(link.child.stack):,} rows of catch, matched by {key}."]
        elif "key" in guess.questions:
            lines = [f"{rows}."]
        else:
            lines = [f"{rows}; those that share {key} are one set." if key else f"{rows}, each a set."]
        lines += [f"The sets gain the columns of {join.parent.label}." for join in tables.joins]
        lines += [f"Not used: {first_few(each.label for each in tables.unused)}."] * bool(tables.unused)
        found = {
            "year": guess.year,
            "species": guess.species,
            "count": guess.species and (guess.count or "one for each row"),
            "catch": ", ".join(guess.catches),
            "effort": " × ".join(guess.effort) or "none found, so every set counts the same",
        }
        settled = {key: value for key, value in found.items() if value and key not in guess.questions}
        return lines + [f"  {key}: {guess.formulas.get(value, value)}" for key, value in settled.items()]

    def _figures(self) -> list[str]:
        """Each species' sets. A figure that rests on an open choice is left out."""
        asked = self.guess.questions.keys()
        if asked & {"year", "date_order", "key", "species"}:
            return []
        try:
            given = _first_choices(tomllib.loads(self.path.read_text(encoding="utf-8")))
            given["series"] = {name: each for name, each in given["series"].items() if "method" not in each}
            if "effort" in asked:
                given["data"]["effort"] = []
            if "catch" in asked:
                given |= {"columns": given.get("columns", {}) | {"0": "0 * year"}, "series": {"s": {"catch": "0"}}}
            study = validate(StudyFile, given, self.path.name)
            survey = Survey.from_files(study, self.path)
            found = {
                each.catch or study.members(each.species)[0]: survey.sets(
                    Series(catch=each.catch, species=each.species), name
                )
                for name, each in study.series.items()
            }
        except CatchIndexError as error:
            return [f"A run would stop: {error}"]
        lines = []
        for caught, sets in found.items():
            years = np.unique(sets.year).tolist()
            first, last = (sets.year_labels.get(year, year) for year in (years[0], years[-1]))
            excluded = sum(len(numbers) for _, numbers in sets.ledger.excluded_sets)
            span = f"{len(years)} years, {first} to {last}" if len(years) > 1 else first
            facts = {
                f"{len(sets):,} sets{f' ({excluded:,} more are left out)' * bool(excluded)} in {span}": True,
                f"{(sets.catch > 0).mean():.0%} positive": "catch" not in asked,
                f"typical effort {np.median(sets.effort):,.6g}": not asked & {"effort", "effort_rows"},
                f"mean rate {np.mean(sets.catch / sets.effort):.3g}": not asked,
            }
            lines.append(f"{caught}: " * ("catch" not in asked) + "; ".join(fact for fact in facts if facts[fact]))
        warnings = dict.fromkeys(message for sets in found.values() for message in sets.ledger.warnings)
        return lines + [f"Warning: {message}" for message in warnings]


def _first_choices(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    return (
        next(iter(given[CHOOSE]), None)
        if CHOOSE in given
        else {key: _first_choices(value) for key, value in given.items()}
    )


def draft_study(
    data_file: Path,
    out: Path,
    sheet: str | int | None = None,
    catches: Path | None = None,
    catches_sheet: str | int | None = None,
) -> Draft:
    """Write a commented study file for `data_file` at `out`, or in it if it is a folder. Never overwrites."""
    out = out / "study.toml" if out.is_dir() else out
    if out.exists():
        raise StudyError(f"{out} exists already, and was left as it is. Choose another name, or move it.")
    tables = find_tables(data_file, sheet, catches, catches_sheet)
    guess = guess_tables(tables)
    if question := guess.questions.get("sets"):
        question.choices.append((relative(data_file, out.parent), "it has every set that was fished"))
    text = study_text(guess, tables, out.parent)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise StudyError(f"{out} cannot be written ({error.strerror}). Choose another place.") from None
    return Draft(out, guess, tables)


def write_study(data_file: Path, out: Path, sheet: str | int | None = None) -> Path:
    """The same, giving only the path that was written."""
    return draft_study(data_file, out, sheet).path
