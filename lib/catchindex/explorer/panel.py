"""A JupyterLab panel for trying choices on a study."""

import warnings
from collections.abc import Mapping
from typing import Any

from catchindex.api import Study
from catchindex.errors import CatchIndexError, CatchIndexWarning
from catchindex.fit.design import label
from catchindex.models import PartName, models_of
from catchindex.report import content, html
from catchindex.report.blocks import Paragraph
from catchindex.result import Result
from catchindex.study.series import YEAR
from catchindex.study.text import series_text

try:
    import ipywidgets as widgets
except ImportError:
    raise ImportError("explore() needs ipywidgets: install catchindex with its [lab] extra.") from None

PARTS: tuple[PartName, ...] = ("binomial", "positive")
_RANDOM = "random "


class Explorer(widgets.VBox):
    """The controls, the redrawn index and the study-file text. `result` is what it now shows."""

    def __init__(self, study: Study | Mapping[str, Study], series: str | None = None) -> None:
        self._study_of = dict.fromkeys(study.series, study) if isinstance(study, Study) else study
        self.result: Result | None = None
        self._is_busy = False
        self.series = widgets.Dropdown(options=list(self._study_of), description="Series")
        self.series.value = series or self.series.value
        self.model = widgets.Dropdown(options=[model.name for model in models_of("lsmeans")], description="Model")
        self.years = widgets.IntRangeSlider(description="Years", continuous_update=False, layout={"width": "36em"})
        self.select = widgets.Checkbox(
            description="Choose the terms as the study file says", indent=False, layout={"width": "auto"}
        )
        self.terms = {part: widgets.HBox(layout={"flex_flow": "row wrap"}) for part in PARTS}
        self.view = widgets.HTML()
        self.text = widgets.Textarea(rows=10, layout={"width": "98%"})
        self.series.observe(self._open_series, "value")
        for control in (self.model, self.years, self.select):
            control.observe(self._redraw, "value")
        rows = [
            widgets.HBox([widgets.Label(f"{p.capitalize()}: year +", layout={"min_width": "9em"}), box])
            for p, box in self.terms.items()
        ]
        copy = widgets.Label("To keep this choice, copy it over the series in the study file:")
        super().__init__(
            [
                widgets.HBox([self.series, self.model]),
                self.years,
                self.select,
                *rows,
                self.view,
                copy,
                self.text,
            ]
        )
        self._open_series()

    @property
    def study(self) -> Study:
        """The study of the series that is open."""
        return self._study_of[self.series.value]

    def _open_series(self, _: object = None) -> None:
        series = self.study.series[self.series.value]
        try:
            self._years = sorted(set(self.study.survey.sets(series, self.series.value).year.tolist()))
        except CatchIndexError as error:
            return self._fail(error)
        self._is_busy = True
        first, last = self._years[0], self._years[-1]
        self.years.min, self.years.max = 0, last
        self.years.min, self.years.value = first, (first, last)
        self.model.value, self.select.value = series.model, True
        self._is_busy = False
        self._redraw()

    def _tick(self, _: object) -> None:
        self._is_busy, self.select.value = True, False
        self._is_busy = False
        self._redraw()

    def _changes(self) -> dict[str, Any]:
        changes: dict[str, Any] = {"model": self.model.value, "bootstrap": None}
        series = self.study.series[self.series.value]
        first, last = self.years.value
        if (first, last) != (self._years[0], self._years[-1]):
            # A list of years to keep may have gaps, which a range would bring back.
            is_list = isinstance(series.keep.get("year"), list)
            years = [year for year in self._years if first <= year <= last] if is_list else {"min": first, "max": last}
            changes["keep"] = {**series.keep, "year": years}
        for part, box in self.terms.items():
            if box.children and not self.select.value:
                ticked = [each.description for each in box.children if each.value]
                changes[part] = {
                    "terms": [term for term in ticked if not term.startswith(_RANDOM)],
                    "random": [term.removeprefix(_RANDOM) for term in ticked if term.startswith(_RANDOM)],
                    "weights": series.part(part).weights,
                }
        return changes

    def _redraw(self, _: object = None) -> None:
        if self._is_busy:
            return
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CatchIndexWarning)
                self.result = result = self.study.standardize(self.series.value, **self._changes())
        except CatchIndexError as error:
            return self._fail(error)
        for part in PARTS:
            self._offer_terms(result, part)
        shown = [*content.headline(result), *content.figure(result, "index"), *content.cautions(result)]
        self.view.value = html.styles() + html.render(shown)
        self.text.value = series_text(
            result.name, result.estimate.frozen(bootstrap=self.study.series[result.name].bootstrap)
        )

    def _offer_terms(self, result: Result, part: PartName) -> None:
        """A box for each term, ticked where the model shown has it."""
        box, series, estimate = self.terms[part], result.settings, result.estimate
        if part in series.parts and box.children and not self.select.value:
            return
        used = [label(term) for term in estimate.chosen.get(part, []) if term != YEAR]
        used += [_RANDOM + label(term) for term in estimate.chosen_random.get(part, [])]
        candidates = series.factors + series.covariates
        offered = dict.fromkeys([*candidates, *used, *(f"{_RANDOM}year:{name}" for name in candidates)])
        order = sorted(offered, key=lambda term: (term.startswith(_RANDOM), term not in candidates, term))
        look = {"indent": False, "layout": {"width": "auto", "margin": "0 1em 0 0"}}
        box.children = [
            widgets.Checkbox(term in used, description=term, **look) for term in order if part in series.parts
        ]
        for each in box.children:
            each.observe(self._tick, "value")

    def _fail(self, error: CatchIndexError) -> None:
        # An old figure must not stay on view under new choices.
        self.result, self.text.value = None, ""
        self.view.value = html.styles() + html.render([Paragraph(str(error), "notice")])
