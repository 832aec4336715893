"""The sections that set a result beside its paper."""

from pathlib import Path

import pandas as pd

from catchindex.diagnostics.refits import on_scale_of
from catchindex.export.outputs import Results
from catchindex.export.tables import csv_bytes
from catchindex.papers.published import audit, count_checks
from catchindex.papers.survey import PaperSurvey
from catchindex.report import charts, content, prose
from catchindex.report.blocks import Appendix, Block, Columns, Paragraph, Table, led
from catchindex.report.figures.style import SCALED
from catchindex.report.sections import Report
from catchindex.result import Result
from catchindex.study.data import Factor


class PaperReport(Report):
    """A report that also knows what was published."""

    def __init__(self, results: Results, survey: PaperSurvey) -> None:
        super().__init__(results)
        self.survey = survey

    def assumptions(self) -> None:
        """How the study files build their factors, choose their sets and add up their catch."""
        lines: dict[tuple[str, str], None] = {}
        for study in self.survey.studies:
            lines |= {(name, _recipe(factor)): None for name, factor in study.settings.factors.items()}
            lines |= {(f'Group "{name}"', ", ".join(members)): None for name, members in study.settings.groups.items()}
        for study in self.survey.studies:
            for name, table in {
                "All series": study.settings.data,
                **{s.title or n: s for n, s in study.series.items()},
            }.items():
                lines |= {(name, sentence): None for sentence in prose.filters(table)}
        frame = pd.DataFrame(list(lines), columns=["What", "How it is built"])
        self._show([Table(frame, "Factors, species groups and filters, as the study files give them.")])

    def published(self, result: Result) -> None:
        """The index and terms of a series beside the published ones."""
        published = self.survey.published
        if result.name not in published.names or published.index(result.name).empty:
            return self.text("The paper prints no index for this series.")
        printed = published.index(result.name).set_index("year")
        ours = result.index.set_index("year")
        column, theirs = "scaled_index", printed["relative"].fillna(printed["scaled_index"])
        if result.status == "nominal only":
            column, theirs = "scaled_nominal", printed["scaled_nominal"]
        elif printed["index"].notna().any():
            # An index printed as 0 with no CV is a year without one.
            theirs = theirs.where(printed["cv"] > 0)
        shared = ours[column].dropna().index.intersection(theirs.dropna().index)
        here = on_scale_of(theirs, ours[column]) if len(shared) else ours[column]
        reading = "The stand-in was built to have the published trend, so a likeness says nothing about the paper."
        name = "This run (simulated)" if result.simulated else "This run"
        shows = f"{result.title}: this run beside the published series, on one scale."
        if len(shared) > 2:
            shows += f" Over the {len(shared)} years that both have, they correlate {here.corr(theirs):.2f}."
        lines = {name: here, "Published": theirs}
        chart = charts.overlay_chart("published", lines, shows, reading * result.simulated, SCALED, result.simulated)
        side = pd.DataFrame({"here": here, "cv": ours["cv"], "theirs": theirs, "their_cv": printed["cv"]})
        side = side.assign(n=ours["n"], their_n=printed["n"].astype(float)).rename_axis("year").reset_index()
        columns: Columns = {
            "year": "Year",
            "n": "Sets",
            "here": ("Scaled", ".3f"),
            "cv": ("CV", ".3f"),
            "their_n": "Published sets",
            "theirs": ("Published", ".3f"),
            "their_cv": ("Published CV", ".3f"),
        }
        sources = "; ".join(dict.fromkeys("; ".join(printed["source"]).split("; ")))
        by_year = Table(side, f"{result.title}: this run and the published series ({sources}).", columns)
        detail = Appendix("both series, year by year", [*content.labelled(result, by_year)])
        self._show([chart.block, *content.labelled(result, self._terms(result)), detail], result)

    def _terms(self, result: Result) -> Table:
        lines = []
        for row in self.survey.published.terms(result.name).to_dict("records"):
            part = getattr(result, row["part"])
            printed = row["terms"] + f" + random {row['random']}" * bool(row["random"])
            lines.append((row["part"], part.formula if part else "not fitted", printed, row["source"]))
        frame = pd.DataFrame(lines, columns=["Part", "This run", "Published", "Source"])
        return Table(frame, f"{result.title}: the terms of the final model.")

    def conclusion(self) -> None:
        """What each series shows, and what its checklist asks the reader to weigh."""
        lines: list[Block] = []
        for result in self.results:
            warned = result.checklist().query("status == 'warn'")["check"]
            said = f"Withheld. {result.reason}" if result.status == "withheld" else prose.trend(result)
            said += f" The checklist warns of: {'; '.join(warned)}." * bool(len(warned))
            lines.append(led(f"{result.title}.", said, "bullet"))
        caution = Paragraph("These conclusions are about simulated data, not about any stock.")
        self._show(lines + [caution] * self._simulated)

    def audit(self) -> None:
        """What does not add up in the printed tables. It uses no survey data, real or simulated."""
        findings, checks = audit(self.survey.published), count_checks(self.survey.published)
        self._files["audit.csv"] = csv_bytes(findings)
        said = (
            f"The printed figures allow {checks['checks'].sum():,} checks, of which {len(findings)} fail by more than "
            "rounding. The tables were read from scans, so a finding may be a fault of the scan and not of the paper."
        )
        lines, marks = [], []
        for (source, series), found in findings.groupby(["source", "series"], sort=False):
            lines += [(f"{source} ({series})", ""), *found[["where", "finding"]].to_numpy().tolist()]
            marks += ["group", *[""] * len(found)]
        listed = Table(pd.DataFrame(lines, columns=["Where", "Finding"]), "What does not add up.", None, marks)
        counted = Table(checks, "Checks made, by kind.", {"kind": "Kind", "checks": "Checks", "findings": "Failed"})
        self._show([Paragraph(said), listed, Appendix("what was checked", [counted])])

    def save(self, folder: str | Path | None = None) -> None:
        """Write tables, exports and figures: by default apart from those of `make all`."""
        survey = self.survey.folder
        super().save(survey.parents[1] / "outputs" / "interactive" / survey.name if folder is None else folder)


def _recipe(factor: Factor) -> str:
    levels = [f"{level} ({prose.in_words(given)})" for level, given in factor.levels.items()]
    levels += [f"{factor.other} (the rest)"] * bool(factor.other)
    if factor.breaks:
        levels = [f"{' / '.join(factor.labels) or 'classes'}, split at {prose.in_words(factor.breaks)}"]
    return f"From {f'the {factor.take} in ' * bool(factor.take)}{factor.column}: {'; '.join(levels)}"
