"""This tells Sphinx how to build the manual. Its source is the repository, so links work there and in the site."""

from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import snobm

CONTENTS = {
    "Tutorials": ["docs/tutorials/check-the-paper", "docs/tutorials/label-image", "docs/tutorials/mri-signal"],
    "How to": [
        "docs/how-to/install",
        "docs/how-to/problems",
        "docs/how-to/regions",
        "docs/how-to/files",
        "docs/how-to/tissue",
        "docs/how-to/measurements",
        "docs/how-to/open-space",
        "docs/how-to/fields",
        "docs/how-to/experiments",
        "docs/how-to/fitting",
        "docs/how-to/workflow",
        "docs/how-to/gpu-and-cluster",
        "docs/gallery",
    ],
    "Reference": [
        "docs/reference/keys",
        "docs/reference/commands",
        "docs/reference/results",
        "docs/reference/python",
        "docs/reference/formats",
        "docs/reference/limits",
        "docs/reference/performance",
        "config/README",
        "docs/reference/stored",
        "CHANGELOG",
    ],
    "Methods": [
        "docs/methods/model",
        "docs/methods/paper",
        "docs/methods/walk",
        "docs/methods/guide",
        "docs/methods/measurements",
        "docs/methods/open-space",
        "docs/methods/solvers",
        "docs/methods/accuracy",
    ],
    "More": ["docs/glossary", "docs/development"],
}

project, release, root_doc = "snobm", snobm.__version__, "docs/index"
include_patterns = ["docs/**.md", "CHANGELOG.md", "config/README.md"]
extensions, myst_enable_extensions, myst_heading_anchors = ["myst_parser"], ["dollarmath"], 3
html_theme, html_math_renderer, html_show_copyright = "furo", "mathml", False
suppress_warnings = ["misc.highlighting_failure"]


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """Give the first page the table of contents, which would be noise in its Markdown."""
    for caption, pages in CONTENTS.items() if page == root_doc else ():
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n/" + "\n/".join(pages) + "\n```\n"


def typeset(writer: Any, formula: nodes.Element) -> None:
    """Write a formula as MathML, which a browser typesets with no script."""
    is_block = isinstance(formula, nodes.math_block)
    mathml = convert(formula.astext(), display="block" if is_block else "inline")
    writer.body.append(f"<p>{mathml}</p>" if is_block else mathml)
    raise nodes.SkipNode


def add_entrance(app: Any, error: Exception | None) -> None:
    """Let the site's own index.html lead to the first page."""
    Path(app.outdir, "index.html").write_text(f'<meta http-equiv="refresh" content="0; url={root_doc}.html">\n')


def setup(app: Any) -> None:
    """Connect those."""
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_entrance)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
