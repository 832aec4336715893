"""What a user holds after standardizing one series."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchindex.diagnostics import influence, refits
from catchindex.diagnostics.bootstrap import bootstrap
from catchindex.diagnostics.checklist import checklist
from catchindex.diagnostics.residuals import residuals
from catchindex.errors import StudyError
from catchindex.methods.lsmeans.estimate import Estimate, estimate
from catchindex.methods.lsmeans.parts import Part
from catchindex.sets.survey import Survey
from catchindex.study.base import merged
from catchindex.study.file import validate
from catchindex.study.series import Bootstrap, Series, with_parts_of_its_model
from catchindex.study.text import series_text

if TYPE_CHECKING:
    from catchindex.report.charts import Chart

_SELECTION_KEYS = {
    "factors", "covariates", "alpha", "min_gain", "gain_base", "year_entry", "interactions", "max_levels",
    "random_year", "random_choice",
}  # fmt: skip


class Result:
    """The index of one series, the models behind it and the answers to a review panel's questions.

    Tables are data frames. Those that need more fits are methods, and are computed once.
    """

    def __init__(self, name: str, fitted: Estimate, survey: Survey) -> None:
        self.name = name
        self._estimate, self._study, self._survey = fitted, survey.study, survey
        # Tables that cost refits, by name. Those that were asked for are written with the outputs.
        self._computed: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        label = " (SIMULATED DATA)" * self.simulated
        table = self.index[["year", "n", "n_positive", "nominal", "index", "cv", "note"]].to_string(index=False)
        return f"{self.title}{label}: {self.settings.model}, {self.status}\n{table}"

    def _repr_html_(self) -> str:
        from catchindex.report.sections import summary_html

        return summary_html(self)

    @property
    def settings(self) -> Series:
        """The validated description of the series."""
        return self._estimate.series

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def simulated(self) -> bool:
        return self._study.simulated

    @property
    def unit(self) -> str:
        return self._estimate.sets.unit

    @property
    def status(self) -> str:
        """One of "estimated", "withheld", "nominal only" and "not estimable"."""
        if not self.settings.parts:
            return "nominal only"
        if not self._estimate.has_index:
            return "not estimable"
        return "withheld" if self.settings.withheld else "estimated"

    @property
    def reason(self) -> str:
        """Why the series has no index, or why it is withheld."""
        return self._estimate.reason or self.settings.withheld or ""

    @property
    def warnings(self) -> list[str]:
        found = [*self._estimate.sets.ledger.warnings, *self._estimate.warnings]
        years, index = self._study.export.years, self._estimate.index.dropna(subset="index")
        if years and len(index) and not index["year"].between(*years).any():
            found.append("export.years holds no year with an index, so the assessment files lack this series.")
        return found

    @cached_property
    def index(self) -> pd.DataFrame:
        """One line for each year sampled. A blank index has its reason in `note`."""
        table = self._estimate.index
        if self.status != "withheld":
            return table
        return table.assign(note=("withheld; " + table["note"]).str.removesuffix("; "))

    @property
    def nominal(self) -> pd.DataFrame:
        """Mean CPUE by year, with its SD and SE."""
        return self._estimate.nominal

    @property
    def selection(self) -> pd.DataFrame:
        """Every model tried, and why each term entered or did not. A frozen part has no line."""
        return self._estimate.selection

    @property
    def binomial(self) -> Part | None:
        return self._estimate.binomial

    @property
    def positive(self) -> Part | None:
        return self._estimate.positive

    @cached_property
    def sets(self) -> pd.DataFrame:
        """The sets of the final fit: year, catch, effort, then the variables."""
        sets = self._estimate.sets
        columns = pd.DataFrame({"year": sets.year, "catch": sets.catch, "effort": sets.effort})
        return columns.join(_apart(sets.variables, columns))

    @property
    def accounting(self) -> pd.DataFrame:
        """Rows and sets read, excluded by reason, and used."""
        return self._estimate.sets.accounting()

    @property
    def excluded(self) -> pd.DataFrame:
        """File, row number and reason of every row that was not used."""
        return self._estimate.sets.excluded()

    def checklist(self) -> pd.DataFrame:
        """A pass or warn line for each common fault, with a remedy for each warning."""
        return checklist(self._estimate)

    def frozen_terms(self) -> str:
        """The chosen terms as study-file text, to freeze them for next year's update."""
        return series_text(self.name, self._estimate.frozen(), only=self.settings.parts)

    def refit(self, *, name: str | None = None, **changes: Any) -> "Result":
        """The series again with some keys replaced, as in `covariance="correlation"`.

        The chosen terms are held, unless a key that governs their choice changes, such as `factors` or
        `random_year`. Changes to `binomial` and `positive` are merged with what those hold.
        """
        base = self._estimate.frozen() if _SELECTION_KEYS.isdisjoint(changes) else self.settings
        given = merged(base.model_dump(exclude_defaults=True), {k: v for k, v in changes.items() if k in base.parts})
        given |= {key: value for key, value in changes.items() if key not in base.parts}
        series = validate(Series, with_parts_of_its_model(given), "refit()")
        fitted = estimate(self._survey.sets(series, self.name), series)
        return Result(name or self.name, fitted, self._survey)

    def steps(self) -> pd.DataFrame:
        """The scaled index as terms are added. The step that changes its shape explains the difference."""
        if "steps" not in self._computed:
            self._computed["steps"] = refits.steps(self._estimate)
        return self._computed["steps"]

    def influence(self) -> pd.DataFrame:
        """Each term's influence by year. Above 1, that year's sampling flattered the nominal series."""
        return influence.annual_influence(self._estimate)

    def overall_influence(self) -> pd.DataFrame:
        """Each term's typical influence on a year, and its trend per year, as proportions."""
        return influence.overall_influence(self._estimate)

    def coefficient_distribution(self, term: str, part: str = "positive") -> pd.DataFrame:
        """A term's multipliers and each year's share of sets by level. Drift to high levels is influence."""
        fitted = {p.name: p for p in self._estimate.parts}
        if part not in fitted:
            raise StudyError(f'"{self.name}" has no fitted "{part}" part. It has: {", ".join(fitted) or "none"}.')
        return influence.coefficient_distribution(fitted[part], term)

    def residuals(self, seed: int = 1) -> pd.DataFrame:
        """Pearson and randomized quantile residuals of each set, with its factors.

        Under a true model `quantile` is standard normal in every year and level.
        """
        factors = self._estimate.sets.variables.select_dtypes("category")
        table = residuals(self._estimate, seed)
        return table.join(_apart(factors, table), on="set")

    def retrospective(self, peels: int = 5) -> pd.DataFrame:
        """The index without its last 1 to `peels` years. A stable index keeps its shape."""
        if peels != 5:
            return refits.retrospective(self._estimate, peels)
        if "retrospective" not in self._computed:
            self._computed["retrospective"] = refits.retrospective(self._estimate, peels)
        return self._computed["retrospective"]

    def mohns_rho(self, peels: int = 5) -> float:
        """The mean relative error of each peel's last year. NaN where the series is too short to peel."""
        return float(self.retrospective(peels)["relative_error"].mean())

    def sensitivity(self) -> pd.DataFrame:
        """The index under the other applicable models and LS-mean weights. A robust trend is in all of them."""
        if "sensitivity" not in self._computed:
            self._computed["sensitivity"] = refits.sensitivity(self._estimate)
        return self._computed["sensitivity"]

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
        if not self._estimate.has_index:
            raise StudyError(f'"{self.name}" has no index to bootstrap: {self.reason or self.status}.')
        if settings.cluster == "year":
            raise StudyError("The bootstrap resamples within each year, so year cannot be its cluster. Name a trip.")
        clusters = None
        if settings.cluster:
            sets = self._survey.sets(self.settings.model_copy(update={"bootstrap": settings}), self.name)
            used = np.isin(sets.number, self._estimate.sets.number)
            clusters = sets.variables[settings.cluster][used]
        self._computed["bootstrap"] = bootstrap(self._estimate, settings, clusters, progress)
        self._computed["bootstrap"].attrs = settings.model_dump()
        return self._computed["bootstrap"]

    def plot(self, kind: str = "index", **options: str) -> "Chart":
        """A figure with its caption. `Chart.figure` is the matplotlib figure.

        Kinds: index, sampling, catches, residuals, proportions, quantile_residuals, random_effects, steps,
        influence, cdi (with term= and part=), retrospective, sensitivity, bootstrap.
        """
        from catchindex.report.charts import chart

        return chart(self, kind, **options)


def _apart(variables: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A user's variable may be called "effort" or "part", as a column of ours is."""
    return variables.rename(columns=lambda name: f"{name} (variable)" if name in table else name)
