"""The [series] tables: one abundance index each, and every setting of the method."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializationInfo, SerializerFunctionWrapHandler, model_serializer, model_validator

from catchindex.errors import suggest
from catchindex.fit.design import Term
from catchindex.models import MODELS, Method, Model, PartName, models_of
from catchindex.study.base import Filter, Names, Table, Values, WrongKeyError
from catchindex.study.population import Grid, Space, Strata

Weights = Literal["equal", "observed"]
Role = Literal["factor", "covariate", "undeclared"]
YEAR: Term = ("year",)

_OF_MODELS = {"factors", "covariates", "random", "max_levels"}
_KEYS: dict[Method, set[str]] = {
    "lsmeans": _OF_MODELS | {
        "constant", "binomial", "positive", "alpha", "min_gain", "gain_base", "year_entry", "interactions",
        "random_year", "random_choice", "dispersion", "weights", "covariance",
    },
    "abundance": _OF_MODELS | {"variance", "smooths", "strata", "grid", "space"},
    "design": {"strata"},
}  # fmt: skip


def unused_keys(method: Method) -> set[str]:
    """The keys of a series that belong only to other methods."""
    return set().union(*_KEYS.values()) - _KEYS[method]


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

    method: Method = "lsmeans"
    model: str = "delta-lognormal"
    constant: Annotated[float, Field(gt=0)] = 0.1
    factors: Names = []
    covariates: Names = []
    binomial: PartSettings = PartSettings()
    positive: PartSettings = PartSettings()
    random: Names = []

    smooths: Names = []
    strata: Strata | None = None
    grid: Grid | None = None
    space: Space | None = None
    variance: Literal["robust", "model"] = "robust"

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

    @model_validator(mode="before")
    @classmethod
    def _follows_its_method(cls, given: Any) -> Any:
        if not isinstance(given, dict) or str(method := given.get("method", "lsmeans")) not in _KEYS:
            return given
        for key in (key for key in given if key in unused_keys(method)):
            users = " or ".join(f'"{other}"' for other in _KEYS if key in _KEYS[other])
            raise WrongKeyError(key, f'method "{method}" does not use {key}. Remove it, or set method = {users}.')
        offered = [model.name for model in models_of(method)]
        if (model := given.get("model", offered[0])) not in offered:
            if known := MODELS.get(str(model)):
                remedy = f'Set method = "{known.methods[0]}", or choose from {", ".join(offered)}.'
                raise WrongKeyError("model", f'method "{method}" has no model "{model}". {remedy}')
            raise WrongKeyError("model", f'"{model}" is not a choice. {suggest(model, offered)}')
        # Left unset under lsmeans, so that a remedy can tell whether the study names it.
        return given if method == "lsmeans" else given | {"model": model}

    @model_serializer(mode="wrap")
    def _with_the_keys_of_its_method(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        unused = unused_keys(self.method)
        given = {key: value for key, value in dump(self).items() if key not in unused}
        # The field's default is that of lsmeans: left out under another method, it would come back as that one's.
        if self.method != "lsmeans" and (info.include is None or "model" in info.include):
            given["model"] = self.model
        return given

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.catch is None) == (not self.species):
            raise ValueError("give either catch (a column) or species (names to add up), and not both.")
        listed = [name.strip().casefold() for name in self.factors + self.covariates + self.smooths]
        lists = "factors, covariates and smooths" if self.smooths else "factors and covariates"
        for name in listed:
            if name == "year":
                raise ValueError(f"year is always in the model: remove it from {lists}.")
            if listed.count(name) > 1:
                raise ValueError(f'"{name}" is listed twice in {lists}: keep one.')
        if self.strata and self.strata.by.strip().casefold() in ["year", *listed[len(self.factors) :]]:
            raise WrongKeyError("strata", f'"{self.strata.by}" cannot be the strata: name a factor, such as an area.')
        if self.strata and self.strata.areas and self.grid and self.grid.area is None:
            raise WrongKeyError("grid", "give area too: with a grid, its cells weigh the index and not the strata.")
        if "binomial" not in self.parts and self.binomial != PartSettings():
            raise ValueError(f"a {self.model} model has no binomial part: remove the key binomial.")
        for part in self.parts:
            self._check_terms(part)
        return self

    def _check_terms(self, part: PartName) -> None:
        fixed, random = self.frozen_terms(part) or [], self.frozen_random(part) or []
        place = f"{part}: " * (self.method == "lsmeans")
        for term in fixed + random:
            if len(term) > 2 or "" in term:
                raise ValueError(f'{place}"{":".join(term)}" is no term. Write "Area" or "Area:Season".')
            if len(set(term)) < len(term) and (term[0] not in self.covariates or term in random):
                raise ValueError(f'{place}"{":".join(term)}" is a square, which only a fixed covariate can have.')
        for term in fixed:
            for name in term:
                if (name,) not in fixed:
                    raise ValueError(f'{part}.terms: "{":".join(term)}" needs "{name}" as a term too. Add it.')
        for term in random:
            if sorted(term) in map(sorted, fixed) or term == YEAR:
                raise ValueError(f'{place}"{":".join(term)}" is both fixed and random: keep one.')
            if all(name in self.covariates + self.smooths for name in term):
                raise ValueError(
                    f'{f"{part}." * bool(place)}random: "{":".join(term)}" has no grouping. '
                    f'For a slope write "year:{term[0]}".'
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
        if self.method != "lsmeans":
            strata = [self.strata.by] if self.strata else []
            return self._parse(["year", *strata, *self.factors, *self.covariates, *self.smooths])
        given = self.part(part).terms
        return None if given is None else self._parse(["year", *given])

    def frozen_random(self, part: PartName) -> list[Term] | None:
        """The random terms that the user gave, for every part or for this one; or None."""
        given = self.part(part).random
        return None if given is None and not self.random else self._parse([*self.random, *(given or [])])

    @property
    def stratum(self) -> str | None:
        """The variable of the strata, spelt as among the terms."""
        return self._parse([self.strata.by])[0][0] if self.strata else None

    def _parse(self, labels: list[str]) -> list[Term]:
        strata = [self.strata.by] if self.strata else []
        listed = ["year", *strata, *self.factors, *self.covariates, *self.smooths]
        spelling = {name.strip().casefold(): name for name in listed}
        terms: dict[Term, Term] = {}
        for label in labels:
            # A column's own name may hold a colon.
            names = [label] if label.strip().casefold() in spelling else label.replace("*", ":").split(":")
            term = tuple(spelling.get(name.strip().casefold(), name.strip()) for name in names)
            terms.setdefault(tuple(sorted(term)), term)
        return list(terms.values())

    def variables(self) -> dict[str, Role]:
        """Every variable besides year that the series needs from the data, with its role.

        A name that only a frozen term uses is "undeclared": text makes a factor, and numbers are ambiguous.
        """
        roles: dict[str, Role] = dict.fromkeys(self.factors, "factor")
        roles.update(dict.fromkeys(self.covariates + self.smooths, "covariate"))
        if self.stratum:
            roles[self.stratum] = "factor"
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


def with_changes(series: Series, changes: dict[str, Any]) -> dict[str, Any]:
    """The keys of a series with some replaced, and without those of its own that a new method or model lacks."""
    given = series.model_dump(exclude_defaults=True)
    if str(method := changes.get("method", series.method)) in _KEYS and method != series.method:
        # The variables stay in the model, in the way that the new method can hold them.
        random = {":".join(term): None for part in series.parts for term in series.frozen_random(part) or []}
        fixed = [term for part in series.parts for term in series.frozen_terms(part) or []]
        numbers = series.covariates + series.smooths
        named = [*series.factors, *filter(None, [series.stratum]), *(name for term in fixed for name in term)]
        grouped = changes.get("random", random) if method != "lsmeans" else []
        given["factors"] = [name for name in dict.fromkeys(named) if name not in ["year", *numbers, *grouped]]
        curved = [name for name in numbers if (name, name) in fixed and name not in changes.get("covariates", [])]
        given |= {"random": list(random), "smooths": curved, "covariates": [n for n in numbers if n not in curved]}
        given = {key: value for key, value in given.items() if key not in unused_keys(method) | {"model"}}
    # A variable that becomes a smooth stops being a line.
    if isinstance(smooths := changes.get("smooths"), list | str) and "covariates" in given:
        given["covariates"] = [
            name for name in given["covariates"] if name not in ([smooths] if isinstance(smooths, str) else smooths)
        ]
    given |= changes
    model = MODELS.get(str(given.get("model")))
    return {key: value for key, value in given.items() if key != "binomial" or model is None or model.is_delta}
