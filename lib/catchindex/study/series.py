"""The [series] tables: one abundance index each, and every setting of the method."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from catchindex.fit.design import Term
from catchindex.models import MODELS, Model, PartName
from catchindex.study.base import Filter, Names, Table, Values

Weights = Literal["equal", "observed"]
Role = Literal["factor", "covariate", "undeclared"]
YEAR: Term = ("year",)


class PartSettings(Table):
    """One part of the model. `terms` freezes it; without them its terms are selected."""

    terms: Names | None = None
    random: Names | None = None
    weights: Weights | None = None


class Bootstrap(Table):
    """A bootstrap within year, of sets or of the clusters that a column names."""

    replicates: Annotated[int, Field(ge=2, le=100_000)] = 500
    cluster: str | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    workers: Annotated[int, Field(ge=1)] = 1


class Series(Table):
    """One abundance index: whose catch, on which sets, by which model."""

    title: str | None = None
    catch: str | None = None
    species: Names = []
    except_species: Names = []
    keep: Filter = {}
    drop: Filter = {}
    keep_catch: Filter = {}
    drop_catch: Filter = {}
    effort: Names | None = None
    effort_per: Values | None = None
    effort_unit: str | None = None
    withheld: str | None = None

    model: Literal[tuple(MODELS)] = "delta-lognormal"  # type: ignore[valid-type]
    constant: Annotated[float, Field(gt=0)] = 0.1
    factors: Names = []
    covariates: Names = []
    binomial: PartSettings = PartSettings()
    positive: PartSettings = PartSettings()

    alpha: Annotated[float, Field(gt=0, le=1)] = 0.05
    min_gain: Annotated[float, Field(ge=0)] = 1.0
    gain_base: Literal["null", "previous"] = "null"
    year_entry: Literal["first", "competes"] = "first"
    interactions: bool = False
    random_year: bool = False
    random_choice: Literal["laplace", "pseudo"] = "laplace"
    dispersion: Literal["estimated", "fixed"] = "estimated"
    min_positives: Annotated[int, Field(ge=1)] = 1
    max_levels: Annotated[int, Field(ge=2)] = 100
    weights: Weights | None = None
    covariance: Literal["none", "correlation", "legacy"] = "none"
    limits: Literal["lognormal", "symmetric"] = "lognormal"
    bootstrap: Bootstrap | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.catch is None) == (not self.species):
            raise ValueError("give either catch (a column) or species (names to add up), and not both.")
        listed = [name.strip().casefold() for name in self.factors + self.covariates]
        for name in listed:
            if name == "year":
                raise ValueError("year is always in the model: remove it from factors and covariates.")
            if listed.count(name) > 1:
                raise ValueError(f'"{name}" is listed twice in factors and covariates: keep one.')
        if "binomial" not in self.parts and self.binomial != PartSettings():
            raise ValueError(f"a {self.model} model has no binomial part: remove the key binomial.")
        for part in self.parts:
            self._check_terms(part)
        return self

    def _check_terms(self, part: PartName) -> None:
        fixed, random = self.frozen_terms(part) or [], self.frozen_random(part) or []
        for term in fixed + random:
            if len(term) > 2 or len(set(term)) < len(term) or "" in term:
                raise ValueError(f'{part}: "{":".join(term)}" is no term. Write "Area" or "Area:Season".')
        for term in fixed:
            for name in term:
                if (name,) not in fixed:
                    raise ValueError(f'{part}.terms: "{":".join(term)}" needs "{name}" as a term too. Add it.')
        for term in random:
            if set(term) in [set(other) for other in fixed] or term == YEAR:
                raise ValueError(f'{part}: "{":".join(term)}" is both fixed and random: keep one.')
            if all(name in self.covariates for name in term):
                raise ValueError(
                    f'{part}.random: "{":".join(term)}" has no grouping. For a slope write "year:{term[0]}".'
                )

    @property
    def specification(self) -> Model:
        """The model that `model` names."""
        return MODELS[self.model]

    @property
    def parts(self) -> tuple[PartName, ...]:
        """The parts that this model has."""
        return self.specification.parts

    def part(self, part: PartName) -> PartSettings:
        """The settings of one part."""
        return self.binomial if part == "binomial" else self.positive

    def weights_of(self, part: PartName) -> Weights:
        """How this part's LS-means average over the other factors."""
        default: Weights = "equal" if part == "binomial" or not self.specification.is_delta else "observed"
        return self.part(part).weights or self.weights or default

    def frozen_terms(self, part: PartName) -> list[Term] | None:
        """The fixed terms that the user gave, year first; None where they are to be selected."""
        given = self.part(part).terms
        return None if given is None else self._parse(["year", *given])

    def frozen_random(self, part: PartName) -> list[Term] | None:
        """The random terms that the user gave, or None."""
        given = self.part(part).random
        return None if given is None else self._parse(given)

    def _parse(self, labels: list[str]) -> list[Term]:
        spelling = {name.strip().casefold(): name for name in ["year", *self.factors, *self.covariates]}
        terms: dict[frozenset[str], Term] = {}
        for label in labels:
            # A column's own name may hold a colon.
            names = [label] if label.strip().casefold() in spelling else label.replace("*", ":").split(":")
            term = tuple(spelling.get(name.strip().casefold(), name.strip()) for name in names)
            terms.setdefault(frozenset(term), term)
        return list(terms.values())

    def variables(self) -> dict[str, Role]:
        """Every variable besides year that the series needs from the data, with its role.

        A name that only a frozen term uses is "undeclared": text makes a factor, and numbers are ambiguous.
        """
        roles: dict[str, Role] = dict.fromkeys(self.factors, "factor")
        roles.update(dict.fromkeys(self.covariates, "covariate"))
        for part in self.parts:
            for term in self.frozen_random(part) or []:
                for name in term:
                    roles.setdefault(name, "factor" if len(term) == 1 else "undeclared")
            for term in self.frozen_terms(part) or []:
                for name in term:
                    roles.setdefault(name, "undeclared")
        if self.bootstrap and self.bootstrap.cluster:
            roles.setdefault(self.bootstrap.cluster, "factor")
        roles.pop("year", None)
        return roles


def with_parts_of_its_model(given: dict[str, Any]) -> dict[str, Any]:
    """A series' keys after a change of model, without a binomial part that the new model lacks."""
    has_binomial = str(given.get("model")) not in MODELS or MODELS[given["model"]].is_delta
    return {key: value for key, value in given.items() if has_binomial or key != "binomial"}
