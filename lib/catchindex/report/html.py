"""Blocks as HTML, and as a notebook's outputs. Text is escaped here, so a user's text stays text."""

import base64
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from itertools import groupby
from typing import Any

from catchindex.report.blocks import Appendix, Block, Figure, Heading, Paragraph, Span, Table, caption_of, plain_text
from catchindex.report.markup import KEY, figure, folded, unit

# Of a figure in a notebook, in CSS pixels.
_WIDTH = 760


def styles() -> str:
    """The blocks' look, for output in a notebook."""
    return f"<style>{files('catchindex.report').joinpath('sections.css').read_text(encoding='utf-8')}</style>"


def render(blocks: Iterable[Block]) -> str:
    """One fragment that holds its figures."""
    return unit("\n".join(map(_block, blocks)))


def display(blocks: Iterable[Block], styled: bool = False, appendix: str = "") -> None:
    """Show blocks as ordinary outputs: a figure as a PNG, the rest as HTML, and each as plain text too.

    The metadata let `page` put an appendix, and a figure with its caption, together again.
    """
    for kind, group in groupby(blocks, lambda block: type(block) if isinstance(block, Figure | Appendix) else None):
        run = list(group)
        style, styled = styles() * styled, styled and kind is not None
        if kind is None:
            fragment = folded(appendix, render(run)) if appendix else render(run)
            headings = [[block.level, str(block.text)] for block in run if isinstance(block, Heading)]
            text = "\n\n".join(map(plain_text, run))
            _publish({"text/html": style + fragment, "text/plain": text}, appendix=appendix, headings=headings)
        for block in run:
            if isinstance(block, Appendix):
                display(block.blocks, styled, block.summary)
            elif isinstance(block, Figure):
                caption = caption_of(block)
                image = {"image/png": base64.b64encode(block.png).decode(), "text/plain": plain_text(block)}
                _publish(image, appendix=appendix, caption=_spans(caption.spans), alt=block.alt)
                words = {"text/html": style + render([caption]), "text/plain": plain_text(caption)}
                _publish(words, appendix=appendix, is_caption=True)


def display_at(place: str, blocks: list[Block], *, again: bool) -> None:
    """Show paragraphs in a named place. With `again`, a later cell replaces what is there."""
    from IPython import display

    data = {"text/html": render(blocks), "text/plain": "\n\n".join(map(plain_text, blocks))}
    display.display(data, raw=True, metadata={KEY: {"appendix": ""}}, display_id=place, update=again)


def _publish(data: dict[str, str], **ours: Any) -> None:
    from IPython import display

    size = {"image/png": {"width": _WIDTH}} if "image/png" in data else {}
    display.display(data, raw=True, metadata={KEY: ours, **size})


def _block(block: Block) -> str:
    match block:
        case Heading():
            return f"<h{block.level:d}>{escape(str(block.text))}</h{block.level:d}>"
        case Paragraph():
            return f'<p class="ci-{block.kind or "text"}">{_spans(block.spans)}</p>'
        case Figure():
            return figure(base64.b64encode(block.png).decode(), block.alt, _spans(caption_of(block).spans))
        case Appendix():
            return folded(block.summary, render(block.blocks))
    return _table(block)


def _spans(spans: list[Span]) -> str:
    pieces = []
    for span in spans:
        text = escape(span.text)
        for tag in ["code"] * span.code + ["i"] * span.italic + ["b"] * span.bold:
            text = f"<{tag}>{text}</{tag}>"
        pieces.append(text)
    return "".join(pieces)


def _table(table: Table) -> str:
    columns = table.formatted()
    head = "".join(f'<th scope="col" class="{column.kind}">{escape(column.title)}</th>' for column in columns)
    rows = []
    for mark, cells in table.rows(columns):
        if mark == "group":
            row = f'<th scope="rowgroup" colspan="{len(cells)}">{escape(cells[0])}</th>'
        else:
            row = "".join(f'<td class="{c.kind}">{escape(cell)}</td>' for c, cell in zip(columns, cells, strict=True))
        rows.append(f'<tr class="{escape(mark.replace(" ", "-"))}">{row}</tr>\n')
    return (
        f'<div class="ci-table"><table><caption>{_spans(caption_of(table).spans)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
    )
