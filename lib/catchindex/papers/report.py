"""The sections that the survey notebooks add to a report."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.export.outputs import Results, listed
from catchindex.export.tables import csv_bytes
from catchindex.papers import answers, beside, describe
from catchindex.papers.published import audit, count_checks
from catchindex.papers.survey import TERMS, PaperSurvey, check_terms
from catchindex.report import content, html, prose
from catchindex.report.blocks import (
    Appendix,
    Block,
    Columns,
    Figure,
    Paragraph,
    Table,
    led,
    number_format,
    p_value,
    plain_text,
)
from catchindex.report.manuscript import manuscript_of
from catchindex.report.paper import REFERENCES
from catchindex.report.sections import Report
from catchindex.result import Result
from catchindex.study.data import Factor

_VERDICTS = "catchindex-verdicts"


class PaperReport(Report):
    """A report that also knows what was published."""

    def __init__(self, results: Results, survey: PaperSurvey) -> None:
        super().__init__(results)
        self.survey = survey
        self._cited: set[str] = set()

    def title(self, text: str | None = None, terms: str | None = None) -> None:
        """The title and any banner, and which `terms` ran."""
        super().title(text)
        # The verdicts head the report, but are known only once its cells have run.
        html.display_at(_VERDICTS, [], again=False)
        if terms is not None:
            self._show([led(f"Terms: {check_terms(terms)}.", TERMS[terms])])

    def include(self, results: Results) -> None:
        """Report on these results from here on, and save them, in place of those given so far."""
        self.results = listed(results)
        self._simulated = any(result.simulated for result in self.results)

    def design(self) -> None:
        """The survey's gear and design, from the working paper's text."""
        self._show(self._own("design"))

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

    def rows(self, result: Result, count: int = 5) -> None:
        """How many sets there are, a few of them as the models see them, and the nominal series with its SEs."""
        sets, nominal = result.sets, result.nominal
        # Positive sets may be too rare to turn up among the first few.
        caught = sets[sets["catch"] > 0].head(count // 2)
        first = pd.concat([sets.drop(caught.index).head(count - len(caught)), caught]).sort_index()
        said = prose.data_used(result)
        said += " The files give no positions, so there is no map." * (result.estimate.sets.position is None)
        shown = content.labelled(result, Table(first, f"{result.title}: some of the first sets, empty and positive."))
        cpue = number_format(nominal["nominal"])
        columns: Columns = {"year": "Year", "n": "Sets", "n_positive": "Positive", "nominal": ("Nominal", cpue)}
        caption = f"{result.title}: mean CPUE in {result.unit}, with the SD of single sets and the SE of the mean."
        by_year = content.labelled(result, Table(nominal, caption, {**columns, "sd": ("SD", cpue), "se": ("SE", cpue)}))
        # The table of the index will list the years again.
        rest: list[Block] = [Appendix("the nominal series", [*by_year])] if len(nominal) > 15 else [*by_year]
        self._show([Paragraph(said), *shown, *rest], result)

    def candidates(self, result: Result) -> None:
        """The sets and their catch at each level of each candidate."""
        levels = describe.by_level(result)
        if levels.empty:
            return self.text("This series has no candidate besides year.")
        levels["candidate"] = levels["candidate"].mask(levels["candidate"].duplicated())
        columns: Columns = {"candidate": "Candidate", "level": "Level", "sets": "Sets"}
        columns = {**columns, "proportion_positive": ("Positive", ".1%"), "cpue": "Mean CPUE", "years": "Years sampled"}
        caption = f"{result.title}: the sets at each level of each candidate, with CPUE in {result.unit}."
        self._show([*content.labelled(result, Table(levels, caption, columns))], result)

    def choices(self, result: Result) -> None:
        """Each candidate's last trial in the selection, and why it entered or did not."""
        tried = result.selection.query("step > 0").drop_duplicates(["part", "term"], keep="last")
        if tried.empty:
            why = "the terms were set in advance" if result.estimate.parts else "no model was fitted"
            return self.text(f"Nothing was selected, since {why}.")
        tried = tried.sort_values(["part", "step", "entered"], ascending=[True, True, False])
        columns: Columns = {"part": "Part", "step": "Step", "term": "Term", "delta_pct": ("DELTA%", ".2f")}
        columns = {**columns, "p_value": ("p", p_value), "entered": "Entered", "note": "Note"}
        caption = f"{result.title}: each term's last trial. DELTA% is its cut in the deviance per df."
        table = Table(tried, caption, columns, ["chosen" * bool(entered) for entered in tried["entered"]])
        self._show([*content.labelled(result, table)], result)

    def published(self, result: Result) -> None:
        """The index and terms of a series beside the published ones."""
        self._show(beside.paper(result, self.survey.published), result)

    def abundance(self, result: Result, abundance: Result) -> None:
        """A series beside its abundance index, and on a stand-in beside the truth."""
        self._show(beside.methods(result, abundance, self.survey.truth(result.name)), result)

    def answer(self, result: Result, subject: str, abundance: Result | None = None) -> None:
        """Whether `subject`, a plural such as "blacktip sharks", rose or fell, with the verdict on that."""
        self._show([led(*answers.answer(result, subject, abundance))])

    def conclusion(self) -> None:
        """Each series' change, and what its verdict allows to be said of it. It puts the verdicts under the title."""
        head: list[Block] = []
        for verdict in ("reject", "caution", "use"):
            if titles := [result.title for result in self.results if result.verdict == verdict]:
                head.append(led(f"Verdict: {verdict}.", f"{'; '.join(titles)}.", verdict))
        if len(self.results) == 1:
            head = [content.verdict(self.results[0])]
        else:
            head.append(Paragraph("The reasons stand with each series, and under Conclusion.", "note"))
        html.display_at(_VERDICTS, head, again=True)
        table = answers.changes(self.results)
        self.table(table.frame, table.caption)
        self.text(*["These conclusions are about simulated data, not about any stock."] * self._simulated)

    def references(self) -> None:
        """The works in the working paper's text, and those that the sections shown so far cite."""
        own = [replace(b, kind="reference") for b in self._own("references") if isinstance(b, Paragraph)]
        entries = own + [Paragraph(REFERENCES[citation], "reference") for citation in self._cited]
        self._show([*sorted(entries, key=lambda entry: plain_text(entry).casefold())])

    def _show(self, blocks: list[Block], result: Analysis | None = None) -> None:
        text = " ".join(map(_words, blocks))
        self._cited |= {citation for citation in REFERENCES if citation in text}
        super()._show(blocks, result)

    def _own(self, section: str) -> list[Block]:
        return manuscript_of(self.results).sections.get(section, [])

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


def _words(block: Block) -> str:
    if isinstance(block, Appendix):
        return " ".join(map(_words, block.blocks))
    return block.caption if isinstance(block, Table | Figure) else plain_text(block)


def _recipe(factor: Factor) -> str:
    levels = [f"{level} ({prose.in_words(given)})" for level, given in factor.levels.items()]
    levels += [f"{factor.other} (the rest)"] * bool(factor.other)
    if factor.breaks:
        levels = [f"{' / '.join(factor.labels) or 'classes'}, split at {prose.in_words(factor.breaks)}"]
    return f"From {f'the {factor.take} in ' * bool(factor.take)}{factor.column}: {'; '.join(levels)}"
