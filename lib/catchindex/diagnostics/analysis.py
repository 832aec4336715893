"""An estimate with its study, and the answers to a review panel's questions. Reports and exports read this."""

from functools import cached_property

import numpy as np
import pandas as pd

from catchindex.diagnostics import influence, refits
from catchindex.diagnostics.bootstrap import bootstrap
from catchindex.diagnostics.checklist import Checklist, Verdict, alarms
from catchindex.diagnostics.halves import split_halves
from catchindex.diagnostics.refit_checks import grouping
from catchindex.diagnostics.residuals import residuals
from catchindex.diagnostics.sampling import check_tables
from catchindex.diagnostics.trend import trend
from catchindex.errors import StudyError
from catchindex.methods import Estimate
from catchindex.methods.base import Part, one_thread
from catchindex.sets.effort import formula_of
from catchindex.sets.survey import Survey
from catchindex.study.file import validate
from catchindex.study.series import Bootstrap, Series
from catchindex.study.text import series_text


class Analysis:
    """The index of one series, the models behind it and the answers to a review panel's questions.

    Tables are data frames. Those that need more fits are methods, and are computed once.
    """

    def __init__(self, name: str, fitted: Estimate, survey: Survey) -> None:
        self.name = name
        self.estimate, self.study, self.survey = fitted, survey.study, survey
        # Tables that cost refits, by name. Those that were asked for are written with the outputs.
        self.computed: dict[str, pd.DataFrame] = {}
        self._residuals: dict[int, pd.DataFrame] = {}

    def __repr__(self) -> str:
        label = " (SIMULATED DATA)" * self.simulated
        table = self.index[["year", "n", "n_positive", "nominal", "index", "cv", "note"]].to_string(index=False)
        return f"{self.title}{label}: {self.estimate.model.name}, {self.status}\n{table}"

    @property
    def settings(self) -> Series:
        """The validated description of the series."""
        return self.estimate.series

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def simulated(self) -> bool:
        return self.study.simulated

    @property
    def unit(self) -> str:
        return self.estimate.sets.unit

    @property
    def status(self) -> str:
        """One of "estimated", "withheld", "nominal only" and "not estimable"."""
        if self.estimate.is_nominal:
            return "nominal only"
        if not self.estimate.has_index:
            return "not estimable"
        return "withheld" if self.settings.withheld else "estimated"

    @property
    def reason(self) -> str:
        """Why the series has no index, or why it is withheld."""
        return self.estimate.reason or self.settings.withheld or ""

    @property
    def warnings(self) -> list[str]:
        found = [*self.estimate.sets.ledger.warnings, *self.estimate.doubts, *self.estimate.warnings, *self._alarms]
        years, index = self.study.export.years, self.estimate.index.dropna(subset="index")
        if years and len(index) and not index["year"].between(*years).any():
            found.append("export.years holds no year with an index, so the assessment files lack this series.")
        return found

    @cached_property
    def index(self) -> pd.DataFrame:
        """One line for each year sampled. A blank index has its reason in `note`."""
        table = self.estimate.index
        if self.status != "withheld":
            return table
        return table.assign(note=("withheld; " + table["note"]).str.removesuffix("; "))

    @property
    def nominal(self) -> pd.DataFrame:
        """Mean CPUE by year, with its SD and SE."""
        return self.estimate.nominal

    @property
    def selection(self) -> pd.DataFrame:
        """Every model tried, and why each term entered or did not. A frozen part has no line."""
        return self.estimate.selection

    @property
    def binomial(self) -> Part | None:
        return self.estimate.binomial

    @property
    def positive(self) -> Part | None:
        return self.estimate.positive

    @cached_property
    def sets(self) -> pd.DataFrame:
        """The sets of the final fit: year, catch, effort, then the variables."""
        sets = self.estimate.sets
        columns = pd.DataFrame({"year": sets.year, "catch": sets.catch, "effort": sets.effort})
        return columns.join(_apart(sets.variables, columns))

    @property
    def accounting(self) -> pd.DataFrame:
        """Rows and sets read, excluded by reason, and used."""
        return self.estimate.sets.accounting()

    @property
    def excluded(self) -> pd.DataFrame:
        """File, row number and reason of every row that was not used."""
        return self.estimate.sets.excluded()

    @cached_property
    def _alarms(self) -> list[str]:
        return alarms(self.estimate)

    @cached_property
    def _checklist(self) -> Checklist:
        with one_thread():
            return Checklist(self.estimate, self.residuals(), formula_of(self.settings, self.study.data))

    def checklist(self) -> pd.DataFrame:
        """A line for each common fault: how far it moves the index, and the remedy. It refits when first asked."""
        return self._checklist.table

    @property
    def verdict(self) -> Verdict:
        """The checklist's advice: "use", "caution" or "reject". It does not change what is exported."""
        return self._checklist.verdict

    @property
    def verdict_reason(self) -> str:
        return self.estimate.sets.as_typed(self._checklist.reason)

    def check_tables(self) -> dict[str, pd.DataFrame]:
        """The tables behind the checks, by name: sampling by year, each level's implied trend, the coefficients."""
        return {name: table.copy() for name, table in self._check_tables.items()}

    @cached_property
    def _check_tables(self) -> dict[str, pd.DataFrame]:
        return check_tables(self.estimate)

    def trend(self, first: int | None = None, last: int | None = None) -> pd.DataFrame:
        """The change along a line through ln index, as a proportion, with 95% limits that allow for its scatter.

        It is given for the whole series and its last ten years, or else from `first` to `last`.
        """
        if first is not None and last is not None and first >= last:
            raise StudyError(f"first is {first} and last is {last}: give the earlier year first.")
        return trend(self.estimate.index, first, last)

    def split_halves(self, splits: int = 10, seed: int = 1) -> pd.DataFrame:
        """The gaps between indices from random halves of each year. If the CVs are right, `z` has an SD of 1."""
        if not self.estimate.has_index:
            raise StudyError(f'"{self.name}" has no index to split: {self.reason or self.status}.')
        name = grouping(self.estimate)
        return split_halves(self.estimate, splits, seed, self.estimate.sets.variables[name] if name else None)

    def frozen_terms(self) -> str:
        """The chosen terms as study-file text, to freeze them for next year's update."""
        return series_text(self.name, self.estimate.frozen(), only=self.estimate.frozen_keys)

    def steps(self) -> pd.DataFrame:
        """The scaled index as terms are added. The step that changes its shape explains the difference."""
        if "steps" not in self.computed:
            self.computed["steps"] = refits.steps(self.estimate)
        return self.computed["steps"]

    def influence(self) -> pd.DataFrame:
        """Each term's influence by year. Above 1, that year's sampling flattered the nominal series."""
        return influence.annual_influence(self.estimate)

    def overall_influence(self) -> pd.DataFrame:
        """Each term's typical influence on a year, and its trend per year, as proportions."""
        return influence.overall_influence(self.estimate)

    def coefficient_distribution(self, term: str, part: str = "positive") -> pd.DataFrame:
        """A term's multipliers and each year's share of sets by level. Drift to high levels is influence."""
        fitted = {p.name: p for p in self.estimate.parts}
        if part not in fitted:
            raise StudyError(f'"{self.name}" has no fitted "{part}" part. It has: {", ".join(fitted) or "none"}.')
        return influence.coefficient_distribution(self.estimate, fitted[part], term)

    def residuals(self, seed: int = 1) -> pd.DataFrame:
        """Pearson and randomized quantile residuals of each set, with its factors.

        Under a true model `quantile` is standard normal in every year and level.
        """
        if seed not in self._residuals:
            factors = self.estimate.sets.variables.select_dtypes("category")
            table = residuals(self.estimate, seed)
            self._residuals[seed] = table.join(_apart(factors, table), on="set")
        return self._residuals[seed].copy()

    def retrospective(self, peels: int = 5) -> pd.DataFrame:
        """The index without its last 1 to `peels` years. A stable index keeps its shape."""
        if peels != 5:
            return refits.retrospective(self.estimate, peels)
        if "retrospective" not in self.computed:
            self.computed["retrospective"] = refits.retrospective(self.estimate, peels)
        return self.computed["retrospective"]

    def mohns_rho(self, peels: int = 5) -> float:
        """The mean relative error of each peel's last year. NaN where the series is too short to peel."""
        return float(self.retrospective(peels)["relative_error"].mean())

    def sensitivity(self) -> pd.DataFrame:
        """The index under the other applicable models and LS-mean weights. A robust trend is in all of them."""
        if "sensitivity" not in self.computed:
            self.computed["sensitivity"] = refits.sensitivity(self.estimate)
        return self.computed["sensitivity"]

    def compare_models(self) -> pd.DataFrame:
        """The distributions that suit the catches, each with its index.

        Under `abundance` each has a score: the log probability of the catches, each predicted without itself, less
        that of the best. The pseudo-likelihoods of `lsmeans` have no common scale, so there it is blank.
        """
        if "models" not in self.computed:
            self.computed["models"] = refits.compare_models(self.estimate)
        return self.computed["models"]

    def bootstrap(
        self,
        replicates: int | None = None,
        *,
        cluster: str | None = None,
        seed: int | None = None,
        workers: int | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Bootstrap CVs and limits beside the analytic ones. Much larger ones mean the latter are too hopeful.

        What is not given comes from the series' `bootstrap` setting, or else is 500 replicates by set, with
        seed 1, on one worker.
        """
        given = {"replicates": replicates, "cluster": cluster, "seed": seed, "workers": workers}
        defaults = (self.settings.bootstrap or Bootstrap()).model_dump()
        settings = validate(Bootstrap, defaults | {k: v for k, v in given.items() if v is not None}, "bootstrap()")
        if not self.estimate.has_index:
            raise StudyError(f'"{self.name}" has no index to bootstrap: {self.reason or self.status}.')
        if settings.cluster == "year":
            raise StudyError("The bootstrap resamples within each year, so year cannot be its cluster. Name a trip.")
        clusters = None
        if settings.cluster:
            sets = self.survey.sets(self.settings.model_copy(update={"bootstrap": settings}), self.name)
            used = np.isin(sets.number, self.estimate.sets.number)
            clusters = sets.variables[settings.cluster][used]
        self.computed["bootstrap"] = bootstrap(self.estimate, settings, clusters, progress)
        self.computed["bootstrap"].attrs = settings.model_dump()
        return self.computed["bootstrap"]


def _apart(variables: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A user's variable may be called "effort" or "part", as a column of ours is."""
    return variables.rename(columns=lambda name: f"{name} (variable)" if name in table else name)
