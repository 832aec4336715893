"""The two parts of a delta model: their rows, their final fit and what a user can ask of them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catchindex.arrays import Integers
from catchindex.errors import NotEstimableError
from catchindex.fit import inference
from catchindex.fit.cells import Cells, Variable
from catchindex.fit.design import label, names_in
from catchindex.fit.families import BINOMIAL, GAMMA, NORMAL, POISSON
from catchindex.fit.model import Fit, fit
from catchindex.fit.separation import PureLevel, listed, set_aside
from catchindex.methods.lsmeans.formulations import COLUMNS, choose_random
from catchindex.methods.lsmeans.means import lsmeans
from catchindex.sets.table import Sets
from catchindex.study.series import YEAR, PartName, Series, Term, Weights


def rows_of(sets: Sets, series: Series, part: PartName, names: list[str]) -> tuple[Cells, Integers]:
    """The rows of one part, and their positions among the sets."""
    first = sets.year.min()
    years = Variable((sets.year - first).astype(np.intp), np.arange(first, sets.year.max() + 1), True)
    variables = {"year": years} | {name: Variable.of(sets.variables[name]) for name in names if name != "year"}
    everything = np.arange(len(sets))
    if part == "binomial":
        return Cells.of_rows(BINOMIAL, variables, (sets.catch > 0).astype(float)), everything
    cpue = sets.catch / sets.effort
    if series.model == "log-constant":
        return Cells.of_rows(NORMAL, variables, np.log(cpue + series.constant)), everything
    at = np.flatnonzero(sets.catch > 0)
    variables = {name: variable.take(at) for name, variable in variables.items()}
    if series.model == "delta-poisson":
        return Cells.of_rows(POISSON, variables, cpue[at], sets.effort[at]), at
    if series.model == "delta-gamma":
        return Cells.of_rows(GAMMA, variables, cpue[at]), at
    return Cells.of_rows(NORMAL, variables, np.log(cpue[at])), at


@dataclass(frozen=True, repr=False)
class Part:
    """One fitted part of a series."""

    name: PartName
    weights: Weights
    fit: Fit
    positions: Integers  # of its rows among the series' sets
    formulations: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{self.name} part: {self.formula}>"

    @property
    def family(self) -> str:
        return self.fit.rows.family.name

    @property
    def terms(self) -> list[str]:
        """The fixed terms, year first."""
        return [label(term) for term in self.fit.terms]

    @property
    def random(self) -> dict[str, float]:
        """Each random term with its variance."""
        return self.fit.variances

    @property
    def formula(self) -> str:
        return " + ".join([*self.terms, *(f"random {term}" for term in self.random)])

    @property
    def rows(self) -> int:
        return self.fit.rows.n

    @property
    def dispersion(self) -> float:
        return self.fit.dispersion

    @property
    def df(self) -> int:
        """The df of a year's LS-mean."""
        return self.fit.containment_df(YEAR)

    @property
    def statistics(self) -> dict[str, float]:
        """-2 Res LL, AIC and BIC."""
        return {"minus_2_res_ll": self.fit.minus_2_res_ll, "aic": self.fit.aic, "bic": self.fit.bic}

    @cached_property
    def lsmeans(self) -> pd.DataFrame:
        """LS-means by year, on the link scale."""
        return lsmeans(self.fit, self.weights)

    @cached_property
    def type3(self) -> pd.DataFrame:
        """Type 3 Wald tests."""
        return inference.type3(self.fit).drop(columns="sum_of_squares")

    @property
    def anova(self) -> pd.DataFrame | None:
        """PROC GLM's table, for a normal part without random terms."""
        return inference.anova(self.fit) if self.fit.rows.family is NORMAL and not self.random else None

    @property
    def coefficients(self) -> pd.DataFrame:
        """Fixed effects, with the last level as reference and covariates centred."""
        return inference.coefficients(self.fit)

    @cached_property
    def variance_components(self) -> pd.DataFrame:
        return inference.variance_components(self.fit)

    @cached_property
    def random_effects(self) -> pd.DataFrame:
        return inference.random_effects(self.fit)

    def to_statsmodels(self) -> Any:
        """The same model as fitted statsmodels results. Not for a part with random terms."""
        return inference.to_statsmodels(self.fit)


def fit_part(
    sets: Sets, series: Series, name: PartName, terms: list[Term], random: list[Term]
) -> tuple[Part | None, list[PureLevel]]:
    """Fit one part, after setting aside its pure levels. There is no part where they leave no row."""
    rows, positions = rows_of(sets, series, name, names_in(terms + random))
    pure: list[PureLevel] = []
    if name == "binomial":
        kept, pure = set_aside(rows, [term for term in terms if len(term) == 1])
        if not kept.any():
            return None, pure
        if pure:
            rows, positions = rows.take(kept), positions[kept]
        pairs = [term for term in terms if len(term) > 1]
        if separated := set_aside(rows, pairs)[1]:
            raise NotEstimableError(
                f"all sets are empty, or all positive, in {listed(separated)}. "
                "Merge levels, or drop the interaction or make it random"
            )

    single = [n for n, variable in rows.variables.items() if np.ptp(variable.codes) == 0]
    dropped = [term for term in terms if term != YEAR and set(term) & set(single)]
    dropped += [term for term in random if set(term) & set(single)]
    notes = tuple(f"{label(term)} drops out of the {name} fit, where it does not vary." for term in dropped)
    terms, random = ([term for term in group if term not in dropped] for group in (terms, random))

    given = series.part(name)
    if series.random_year and (given.terms is None or given.random is None):
        fitted, table = choose_random(rows, terms, random, series)
        return Part(name, series.weights_of(name), fitted, positions, table, notes), pure
    fitted = fit(rows, terms, random, series.dispersion == "fixed")
    return Part(name, series.weights_of(name), fitted, positions, notes=notes), pure
