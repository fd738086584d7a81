"""These hooks of MkDocs bring the project's other files into the site, and typeset its formulas without any script."""

import html
import os
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
BESIDE = ("CHANGELOG.md", "config/README.md", "reports/published")  # they keep these paths in the site


def on_files(files: Files, config: Any) -> Files:
    """Add the files that lie outside docs/."""
    for file in (file for part in BESIDE for file in [ROOT / part, *(ROOT / part).rglob("*")] if file.is_file()):
        files.append(File.generated(config, file.relative_to(ROOT).as_posix(), abs_src_path=str(file)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Make each link, which is written for the repository, lead to the same file in the site."""
    folder = Path(page.file.abs_src_path).parent

    def moved(link: re.Match[str]) -> str:
        target = (folder / link[1]).resolve()
        in_site = target.relative_to(ROOT / "docs" if target.is_relative_to(ROOT / "docs") else ROOT)
        return "](" + os.path.relpath(in_site, Path(page.file.src_uri).parent)

    return re.sub(r"\]\((?!https://)([\w./-]+)(?=[)#])", moved, markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Turn LaTeX into MathML, which browsers typeset by themselves."""

    def typeset(formula: re.Match[str]) -> str:
        return convert(html.unescape(formula[2].strip()[2:-2]), display="block" if formula[1] == "div" else "inline")

    return re.sub(r'<(span|div) class="arithmatex">(.*?)</\1>', typeset, content, flags=re.DOTALL)
