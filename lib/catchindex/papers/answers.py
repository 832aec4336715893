"""Whether a stock rose or fell, in words that claim no more than its trend's limits and its verdict allow."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.report.blocks import Table
from catchindex.report.prose import percent

_VERBS = {"rose": "rose", "fell": "fell", "unclear": "shows no clear trend"}


def direction(result: Analysis) -> str:
    """One of "rose", "fell", "unclear" (the limits include no change) and "unknown" (no trend can be used)."""
    if result.status != "estimated" or result.verdict == "reject":
        return "unknown"
    return _direction(result.trend().iloc[0])


def _direction(line: Any) -> str:
    return "unknown" if np.isnan(line.lcl) else "rose" if line.lcl > 0 else "fell" if line.ucl < 0 else "unclear"


def change(line: Any) -> str:
    """A line of `trend()` as "−43% (−60% to −18%)"."""
    if np.isnan(line.change):
        return ""
    return percent(line.change) + ("" if np.isnan(line.lcl) else f" ({percent(line.lcl)} to {percent(line.ucl)})")


def answer(result: Analysis, subject: str, abundance: Analysis | None = None) -> tuple[str, str]:
    """How `subject`, a plural in lower case, fared; and the grounds: the trends, and the verdict."""
    found = direction(result)
    verdict = f"The verdict on the index is “{result.verdict}”. {result.verdict_reason}"
    if found == "unknown":
        why = {
            "withheld": f"The index is withheld. {result.reason}",
            "nominal only": "There is only a nominal series.",
            "estimated": verdict if result.verdict == "reject" else "Too few years have an index.",
        }.get(result.status, f"There is no index: {result.reason}.")
        return f"The survey gives no usable trend for {subject}.", why
    lead = f"{subject[:1].upper()}{subject[1:]} became {'more' if found == 'rose' else 'less'} common."
    if found == "unclear":
        lead = f"The survey cannot tell whether {subject} rose or fell."
    whole, *recent = result.trend().itertuples()
    said = [f"From {whole.first} to {whole.last} the index changed by {change(whole)}."]
    if abundance and (other := _direction(line := abundance.trend().iloc[0])) != "unknown":
        words = "gives the same answer" if other == found else f"{_VERBS[other]}, so the answer depends on the method"
        said.append(f"The abundance index {words}: {change(line)}.")
    for line in recent:
        if (lately := _direction(line)) != "unknown":
            said.append(f"In the last ten years the index {_VERBS[lately]}: {change(line)}.")
    return lead, " ".join([*said, verdict])


def changes(results: Iterable[Analysis]) -> Table:
    """Each series' change over its years, and what may be concluded from it."""
    words = {"rose": "Rose", "fell": "Fell", "unclear": "Cannot tell", "unknown": "No usable trend"}
    lines = []
    for result in results:
        line = result.trend().iloc[0]
        years = f"{line['first']}–{line['last']}" if line.years > 1 else ""
        status = f" ({result.status})" * (result.status != "estimated")
        lines.append((result.title, years, change(line), result.verdict + status, words[direction(result)]))
    frame = pd.DataFrame(lines, columns=["Series", "Years with an index", "Change (95% limits)", "Verdict", "Answer"])
    return Table(frame, "Each series' change along its trend line, and what its limits and verdict allow one to say.")
