"""A line for each way in which an index commonly goes wrong, and the verdict that follows from them."""

from collections.abc import Callable
from typing import Literal

import pandas as pd

from catchindex.diagnostics import data_checks, fit_checks, refit_checks, spatial_checks
from catchindex.diagnostics.findings import Finding, Weight
from catchindex.methods import Estimate

Verdict = Literal["use", "caution", "reject"]

_WITHOUT_REFIT: dict[str, Callable[[Estimate], Finding | None]] = {
    "Convergence": fit_checks.convergence,
    "Adjustment": data_checks.adjustment,
    "Data": data_checks.data_warnings,
    "Years with no catch": data_checks.years_with_no_catch,
    "Blank years": data_checks.blank_years,
    "Thin years": data_checks.thin_years,
    "Separation": fit_checks.separation,
    "Sample size": fit_checks.sample_size,
    "Empty cells": data_checks.empty_cells,
    "Changes between years": data_checks.between_years,
    "Missing values": data_checks.missing_values,
    "Unsampled strata": data_checks.unsampled_strata,
    "Extrapolation": data_checks.extrapolation,
    "A few sets": fit_checks.few_sets,
    "Large catches": fit_checks.large_catches,
    "Overdispersion": fit_checks.overdispersion,
    "Underdispersion": fit_checks.underdispersion,
    "Variance at zero": fit_checks.zero_variance,
    "Poisson zeros": fit_checks.poisson_zeros,
    "Extreme CVs": data_checks.extreme_cvs,
    "Precision": data_checks.precision,
    "Jumps": data_checks.jumps,
}
_STATUS = {Weight.PASS: "pass", Weight.NOT_RUN: "not run"}


def alarms(estimate: Estimate) -> list[str]:
    """The findings that cost nothing and are too grave to wait until the checklist is asked for."""
    found = [data_checks.between_years(estimate), fit_checks.few_sets(estimate)]
    return [f"{each.text} {each.remedy}" for each in found if each and each.weight]


class Checklist:
    """A check that does not apply has no line. One that could not run is no pass, and bars the verdict "use"."""

    def __init__(self, estimate: Estimate, residuals: pd.DataFrame, effort: str) -> None:
        found = {name: check(estimate) for name, check in _WITHOUT_REFIT.items()}
        if estimate.index["index"].count() > 1:
            refits = refit_checks.Refits(estimate, effort)
            if estimate.parts:
                found["Residuals"] = fit_checks.misfit(estimate, residuals)
                found |= {name: check(refits) for name, check in refit_checks.CHECKS.items()}
                found["Spatial pattern"] = spatial_checks.spatial_pattern(refits, residuals)
                found["Range"], found["Mesh"] = spatial_checks.field_range(refits), spatial_checks.mesh(refits)
            found["Split halves"] = refit_checks.split_check(refits, spatial_checks.for_halves(refits))
        self.findings = {name: finding for name, finding in found.items() if finding}
        self._withheld = estimate.series.withheld

    @property
    def table(self) -> pd.DataFrame:
        """check, status ("pass", "warn" or "not run"), finding, remedy, and the verdict that the line alone gives."""
        lines = [
            (name, _STATUS.get(each.weight, "warn"), each.text, each.remedy, _verdict(each.weight))
            for name, each in self.findings.items()
        ]
        return pd.DataFrame(lines, columns=["check", "status", "finding", "remedy", "verdict"])

    @property
    def verdict(self) -> Verdict:
        return "reject" if self._withheld else _verdict(max(finding.weight for finding in self.findings.values()))

    @property
    def reason(self) -> str:
        """The two gravest findings in a sentence, and a count of the rest."""
        ranked = sorted(self.findings.values(), key=lambda finding: (finding.weight, finding.size), reverse=True)
        grave = list(dict.fromkeys(finding.reason for finding in ranked if finding.weight > Weight.MINOR))
        grave = ["the study itself withholds it"] * bool(self._withheld) + grave
        if not grave:
            minor = [name.lower() for name, finding in self.findings.items() if finding.weight]
            said = f"None of its {len(ranked)} checks finds a fault that moves the index."
            return said + f" Minor warning{'s' * (len(minor) > 1)}: {', '.join(minor)}." * bool(minor)
        said, rest = "; ".join(grave[:2]), len(grave) - 2
        first = said.split()[0]
        # A reason may begin with the name of a column, which keeps its case.
        said = said if "changes only between" in grave[0] else first.capitalize() + said.removeprefix(first)
        return f"{said}." + f" The checklist has {rest} more such finding{'s' * (rest > 1)}." * (rest > 0)


def _verdict(weight: Weight) -> Verdict:
    return "reject" if weight == Weight.REJECT else "use" if weight <= Weight.MINOR else "caution"
