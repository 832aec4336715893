"""An executed notebook as one HTML file: no code, and nothing loaded from the web."""

import re

import jinja2
from bs4 import BeautifulSoup
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbformat import NotebookNode

from catchindex.report.html import asset


def render_notebook(notebook: NotebookNode) -> str:
    # The basic template is a bare fragment; nbconvert's full pages fetch scripts.
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_output_prompt=True,
        exclude_input_prompt=True,
        exclude_anchor_links=True,
    )
    return page(exporter.from_notebook_node(notebook)[0])


def page(fragment: str) -> str:
    """A whole page around `fragment`, with a table of contents from its headings."""
    soup = BeautifulSoup(fragment, "html.parser")
    # Warnings reach the reader through the sections; on stderr they are only noise and paths.
    for unwanted in soup.select("style, script, .output_stderr"):
        unwanted.decompose()
    # papermill gives its own cell a random id, which would make each rendering differ.
    for cell in soup.select("div[id]"):
        del cell["id"]
    contents: list[tuple[str, str, str]] = []
    for heading in soup.select("h2, h3"):
        text = heading.get_text().strip()
        anchor = stem = re.sub(r"\W+", "-", text.casefold()).strip("-") or "section"
        while anchor in (taken for _, taken, _ in contents):
            anchor = f"{stem}-{len(contents)}" if anchor == stem else f"{anchor}-"
        heading["id"] = anchor
        contents.append((heading.name, anchor, text))
    title = soup.h1.extract().get_text() if soup.h1 else "Abundance index"
    return jinja2.Template(asset("page.html.j2"), autoescape=True).render(
        title=title,
        contents=contents,
        has_folds=soup.details is not None,
        sections_css=asset("sections.css"),
        body=Markup(soup.decode()),
    )
