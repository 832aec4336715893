"""Building blocks of a report. Text is escaped here, so a user's text stays text."""

import base64
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

Format = str | Callable[[Any], str]


def simulated_banner(is_simulated: Mapping[str, bool]) -> Markup:
    """Says that the data are simulated, and for which series where only some are."""
    names = [name for name, simulated in is_simulated.items() if simulated]
    which = "" if len(names) == len(is_simulated) else f" for {'; '.join(names)}"
    template = Markup(
        '<p class="ci-simulated"><strong>Simulated data{}.</strong> These numbers describe no real stock, and '
        "must not be used in an assessment.</p>"
    )
    return template.format(which) if names else Markup()


def asset(name: str) -> Markup:
    return Markup(files("catchindex.report").joinpath(name).read_text(encoding="utf-8"))


def styles() -> Markup:
    """The sections' look, for output in a notebook."""
    return Markup("<style>{}</style>").format(asset("sections.css"))


def block(*pieces: str) -> Markup:
    """A unit of output. The two other classes keep JupyterLab from reading "$" as mathematics."""
    return Markup('<div class="ci tex2jax_ignore mathjax_ignore">{}</div>').format(Markup("\n").join(pieces))


def paragraph(text: str, kind: str = "") -> Markup:
    return Markup('<p class="{}">{}</p>').format(kind, text)


def heading(text: str, level: int) -> Markup:
    return Markup("<h{0}>{1}</h{0}>").format(level, text)


def bullets(items: list[str], kind: str = "") -> Markup:
    lines = Markup("").join(Markup("<li>{}</li>").format(item) for item in items)
    return Markup('<ul class="{}">{}</ul>').format(kind, lines) if items else Markup("")


def folded(summary: str, *pieces: str) -> Markup:
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, Markup("\n").join(pieces))


def image(png: bytes, alt: str, caption: str) -> Markup:
    template = Markup('<figure><img src="data:image/png;base64,{}" alt="{}"><figcaption>{}</figcaption></figure>')
    return template.format(base64.b64encode(png).decode(), alt, caption)


def p_value(p: float) -> str:
    return "<.0001" if p < 0.0001 else f"{p:.4f}"


def _default_format(name: str, column: pd.Series) -> Format:
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return ""
    return ".0f" if "year" in name.casefold().split("_") else number_format(column)


def number_format(column: pd.Series) -> str:
    """One number of decimals for a whole column, so that its points line up."""
    numbers = np.abs(column.dropna().to_numpy(dtype=float))
    numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
    if not (numbers % 1).any():
        return ",.0f"
    decimals = 2 - int(np.floor(np.log10(np.quantile(numbers, 0.2))))
    return ".2e" if decimals > 8 else f",.{max(decimals, 0)}f"


def _cell(value: Any, form: Format) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if callable(form):
        return form(value)
    return format(value, f"z{form}").replace("-", "−") if form else format(value, "g" * isinstance(value, float))


def table(
    frame: pd.DataFrame,
    caption: str,
    columns: Mapping[str, str | tuple[str, Format]] | None = None,
    marks: list[str] | None = None,
) -> Markup:
    """Every row of `frame`. `columns` maps those shown to a heading, or to a heading and a format.

    `marks` gives each row a class; a row marked "group" spans the table with its first cell.
    """
    heads, cells = [], []
    for name, shown in (columns or {name: str(name) for name in frame}).items():
        title, form = (shown, _default_format(str(name), frame[name])) if isinstance(shown, str) else shown
        texts = [_cell(value, form) for value in frame[name]]
        if any(texts) or not texts:
            kind = "number" if form else "prose" if max(map(len, texts), default=0) > 24 else "text"
            heads.append(Markup('<th scope="col" class="{}">{}</th>').format(kind, title))
            cells.append([Markup('<td class="{}">{}</td>').format(kind, text) for text in texts])
    rows = [
        Markup('<tr class="group"><th scope="rowgroup" colspan="{}">{}</th></tr>').format(len(row), row[0].striptags())
        if mark == "group"
        else Markup('<tr class="{}">{}</tr>').format(mark, Markup("").join(row))
        for row, mark in zip(zip(*cells, strict=True), marks or [""] * len(frame), strict=True)
    ]
    template = Markup(
        '<div class="ci-table"><table><caption>{}</caption><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
    )
    return template.format(caption, Markup("").join(heads), Markup("\n").join(rows))
