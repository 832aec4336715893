"""What a user holds after standardizing one series."""

from typing import TYPE_CHECKING, Any

from catchindex.diagnostics.analysis import Analysis
from catchindex.methods import estimate
from catchindex.study.base import merged
from catchindex.study.file import validate
from catchindex.study.series import Series, with_changes

if TYPE_CHECKING:
    from catchindex.report.charts import Chart

_SELECTION_KEYS = {
    "factors", "covariates", "alpha", "min_gain", "gain_base", "year_entry", "interactions", "max_levels",
    "random_year", "random_choice", "method", "smooths",
}  # fmt: skip


class Result(Analysis):
    """The index of one series, its tables, and the means to draw it and to fit it again."""

    def _repr_html_(self) -> str:
        from catchindex.report import html, sections

        return html.styles() + html.render(sections.summary_blocks(self))

    def _ipython_display_(self) -> None:
        from catchindex.report import html, sections

        html.display(sections.summary_blocks(self), styled=True)

    def refit(self, *, name: str | None = None, **changes: Any) -> "Result":
        """The series again with some keys replaced, as in `covariance="correlation"`.

        The chosen terms, or the distribution that "auto" chose, are held, unless a key that governs the choice
        changes, such as `factors` or `method`. Changes to `binomial` and `positive` are merged with what those hold.
        """
        base = self.estimate.frozen() if _SELECTION_KEYS.isdisjoint(changes) else self.settings
        held, changes = base.model_dump(exclude_defaults=True), self.survey.named(changes)
        changes |= {part: merged(held.get(part), changes[part]) for part in base.parts if part in changes}
        series = validate(Series, with_changes(base, changes), "refit()")
        fitted = estimate(self.survey.sets(series, self.name), series)
        return Result(name or self.name, fitted, self.survey)

    def plot(self, kind: str = "index", **options: str) -> "Chart":
        """A figure with its caption. `Chart.figure` is the matplotlib figure.

        Kinds: index, sampling, catches, residuals, proportions, quantile_residuals, random_effects, steps,
        influence, cdi (with term= and part=), implied (with term=), retrospective, sensitivity, models, bootstrap,
        smooths, strata; with positions, map and residual_map; with fields, density, centre_of_gravity and mesh.
        """
        from catchindex.report.charts import chart

        return chart(self, kind, **options)
