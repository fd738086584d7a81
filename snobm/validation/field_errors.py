"""This study sets the walks' fields against known ones: at each point, and as the paths and the tolerance change."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..api.fields import field
from ..model import Positive, Strict
from ..studies.cases import Paths, digest
from ..studies.scales import Scale
from ..transport import DEFAULT_TOLERANCE
from .known_fields import KNOWN, Known

if TYPE_CHECKING:
    import pandas as pd

_CONVERGING, _BIASED, _COPIES = "Robin, in time", "Robin square", 100
# Beside the config's paths: more for a value that is known to many digits, and fewer where a path is long.
_EFFORT = {"L of Gopal and Trefethen": 100, _BIASED: 20, "furnished L, steady": 0.3, "furnished L, in time": 0.3}


class FieldErrors(Strict):
    """These are the settings of the study of fields."""

    paths: Paths = 1_000_000
    tolerances: tuple[Positive, ...] = (1e-2, 3e-3)

    def measure(self, scale: Scale, seed: int, threads: int) -> "pd.DataFrame":
        """Return the study's table."""
        import pandas as pd  # every job imports this file, and few need pandas

        return pd.DataFrame(self._rows(scale, seed, threads))

    def _rows(self, scale: Scale, seed: int, threads: int) -> Iterator[dict[str, Any]]:
        def walked(panel: str, name: str, known: Known, paths: float, tolerance: float) -> "pd.DataFrame":
            labels = {"panel": panel, "name": name, "time": known.time, "paths": int(paths), "tolerance": tolerance}
            labels |= {"seed": int(digest([seed, labels]), 16), "device": "cpu"}
            flags: dict[str, Any] = {key: labels[key] for key in ("time", "paths", "tolerance", "seed", "device")}
            table = field(known.problem, at=known.at, threads=threads, **flags).to_frame()
            table = table.assign(**labels)[[*labels, *table]]
            table[["reference", "reference_error"]] = known.reference()
            error = table.value - table.reference
            return table.rename(columns={"x": "at_x", "y": "at_y", "z": "at_z"}).assign(
                error=error, z=error / np.hypot(table.stderr, table.reference_error)
            )

        def paths(name: str) -> float:
            return max(min(self.paths * _EFFORT.get(name, 1), scale.paths or np.inf), 2)

        for name in scale.thin(list(KNOWN)):
            yield from walked("values", name, KNOWN[name](), paths(name), DEFAULT_TOLERANCE).to_dict("records")
        for tolerance in self.tolerances:
            yield from walked("tolerance", _BIASED, KNOWN[_BIASED](), paths(_BIASED), tolerance).to_dict("records")
        known = KNOWN[_CONVERGING]()
        copies = known._replace(at=known.at[:1] * _COPIES, solution=(known.solution or [])[:1] * _COPIES)
        for count in 10 ** np.arange(1, max(np.log10(paths(_CONVERGING)) - 0.9, 2.1)):
            table = walked("paths", _CONVERGING, copies, count, DEFAULT_TOLERANCE)
            rms, stderr = np.sqrt((table[["error", "stderr"]] ** 2).mean())
            row = table.iloc[0].drop(["value", "error", "z"]).to_dict()
            yield row | {"stderr": stderr, "rms": rms, "rms_stderr": (table.error**2).sem() / (2 * rms)}
