"""This module holds one look for every figure.

The colours are Okabe and Ito's, which stay apart under colour blindness.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..files import atomic
from ..transport.methods import METHODS
from .fonts import find_fonts

NAMES, COLOURS, MARKERS = (
    {name: getattr(kind, key) for name, kind in METHODS.items()} for key in ("title", "colour", "marker")
)
REFERENCE, ASYMPTOTIC, FAINT, TRAP = "#000000", "#E69F00", "#888888", "#56B4E9"
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#888888"]
DASHES = ["-", "--", ":", "-."]
_SETTINGS: Any = {
    "font.size": 9, "axes.titlesize": 10, "axes.titlelocation": "left", "legend.fontsize": 8, "legend.frameon": False,
    "axes.spines.top": False, "axes.spines.right": False, "lines.linewidth": 1.1, "lines.markersize": 4,
    "errorbar.capsize": 2, "savefig.dpi": 130, "figure.constrained_layout.use": True, "pdf.fonttype": 42,
}  # fmt: skip


@contextmanager
def styled() -> Iterator[None]:
    """Let the block draw in the project's style."""
    with matplotlib.rc_context(_SETTINGS):
        yield


class _Shown(Figure):
    def savefig(self, *arguments: Any, **keys: Any) -> None:
        """Save it with whatever fonts its text needs. Missing letters get one warning, in place of one for each."""
        find_fonts(self)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            super().savefig(*arguments, **keys)

    def _repr_png_(self) -> bytes:
        """A notebook shows it, whether or not pyplot is in use."""
        self.savefig(picture := BytesIO(), format="png")
        return picture.getvalue()


def panels(rows: int, columns: int, width: float = 4.6, height: float = 3.5) -> tuple[Figure, list[Any]]:
    """Return a figure and its panels, each of this size in inches."""
    figure = _Shown(figsize=(width * columns, height * rows))
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def look(method: str, **changes: Any) -> dict[str, Any]:
    """Return the style in which a method's points are drawn."""
    return {"color": COLOURS[method], "marker": MARKERS[method], "linestyle": "none", "label": NAMES[method]} | changes


def plain(text: object) -> str:
    """Return a user's text, which Matplotlib must not read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def power(count: float) -> str:
    """Return a count as in 2·10⁵.

    >>> power(200_000), power(10**7)
    ('2·10⁵', '10⁷')
    """
    digits, exponent = f"{count:.1e}".split("e")
    if int(exponent) < 3:
        return f"{count:.0f}"
    raised = "10" + str(int(exponent)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return raised if digits == "1.0" else f"{float(digits):g}·{raised}"


def path_range(paths: Any) -> str:
    """Return the range of some runs' M as text."""
    low, high = power(min(paths)), power(max(paths))
    return f"M = {low}" if low == high else f"M = {low} to {high}"


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure, whole or not at all, with no date in it."""
    kind = Path(path).suffix[1:].lower()
    undated: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with atomic(path) as scratch:
        figure.savefig(scratch, format=kind, metadata=undated.get(kind))
    figure.set_layout_engine("none")  # another format takes the same layout, which is half the work
