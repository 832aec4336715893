"""What a draft says, and what it leaves to its user."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Question:
    """A setting that the data do not settle. Each choice is a value, and what is known of it."""

    text: str
    choices: list[tuple[Any, str]]


@dataclass
class Terms:
    """The terms of the abundance model."""

    factors: list[str] = field(default_factory=list)
    smooths: list[str] = field(default_factory=list)
    strata: str | None = None
    trip: str | None = None
    # A column -> why it is no term.
    left_out: dict[str, str] = field(default_factory=dict)


@dataclass
class Guess:
    """A first reading of a table. Every name is a column's or a formula's, except those in `species_names`."""

    year: str
    open_date_order: bool = False
    effort: list[str] = field(default_factory=list)
    key: list[str] = field(default_factory=list)
    species: str | None = None
    count: str | None = None
    species_names: list[str] = field(default_factory=list)
    catches: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    # Columns with rows that would stop a run: zero effort, and a blank in the key.
    zero_effort: list[str] = field(default_factory=list)
    blank_keys: list[str] = field(default_factory=list)

    abundance: Terms = field(default_factory=Terms)
    # More keys of [data], each with its value and the reason for it.
    settings: dict[str, tuple[Any, str]] = field(default_factory=dict)
    formulas: dict[str, str] = field(default_factory=dict)
    # By the key that each stands for, whatever is guessed for it above. "target" is the species of the series.
    questions: dict[str, Question] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def ask(self, key: str, text: str, choices: list[tuple[Any, str]]) -> None:
        self.questions[key] = Question(text, choices)
