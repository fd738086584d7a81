"""This module holds Non-Markovian laws for a threshold: any continuous, non-negative law of `scipy.stats`."""

import math
import warnings
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from ..cache import cached
from ..errors import InputError, logger, suggest
from ..io.text import to_number
from . import tails

_PARTS = 20  # of a table, between two words of progress


class Law(BaseModel):
    """A law is a name in `scipy.stats` with its parameters, such as `{distribution: gamma, a: 2, scale: 5}`."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)
    distribution: str

    @model_validator(mode="before")
    @classmethod
    def _numbers(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = dict(data)
        for key in data.keys() - {"distribution"}:
            try:
                data[key] = to_number(data[key])
            except ValueError as error:
                raise ValueError(f"{key} {error}") from None
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        from scipy import stats

        names = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)]
        if self.distribution not in names:
            hint = suggest(self.distribution, names)[:120]
            raise ValueError(f"{self.distribution!r} is not a continuous law of scipy.stats; {hint}")
        shapes = (getattr(stats, self.distribution).shapes or "").replace(",", " ").split()
        for key in self.parameters.keys() - {*shapes, "loc", "scale"}:
            raise ValueError(f"unknown key {key!r}; {suggest(key, [*shapes, 'loc', 'scale'])}")
        for key in set(shapes) - self.parameters.keys():
            raise ValueError(f"{self.distribution} needs the parameter {key!r}")
        lowest = self.frozen().support()[0]
        if math.isnan(lowest) or not all(map(math.isfinite, self.parameters.values())):
            raise ValueError(f"{self.parameters} are not valid parameters of {self.distribution}")
        if lowest < 0:
            raise ValueError(f"a threshold cannot be negative, but {self.distribution} starts at {lowest:g}")
        return self

    @property
    def parameters(self) -> dict[str, float]:
        """Return the parameters by name."""
        return dict(self.model_extra or {})

    def frozen(self) -> Any:
        """Return SciPy's frozen distribution."""
        from scipy import stats

        return getattr(stats, self.distribution)(**self.parameters)

    @property
    def tail_index(self) -> float:
        """Return the index in P(X > x) ∝ x^−index.

        The mean is finite if it is over 1, and the variance if it is over 2.
        """
        return float(_derived(self._standard, "tail")[0])

    @property
    def mean(self) -> float:
        """Return the mean."""
        return float(self._placed(_derived(self._standard, "mean"))[0])

    def quantiles(self, chances: np.ndarray) -> np.ndarray:
        """Return the quantiles with these chances below them, and beside them those with these chances above."""
        values = _derived(self._standard, "quantiles", tuple(chances.ravel().tolist()))
        if np.isnan(values).any():
            raise InputError(f"SciPy cannot invert the law {self.distribution} with {self.parameters}")
        return np.hstack(list(self._placed(values).reshape(2, *chances.shape)))

    @property
    def _standard(self) -> tuple[Any, ...]:
        """Return the name and the shape parameters."""
        return self.distribution, *sorted(item for item in self.parameters.items() if item[0] not in ("loc", "scale"))

    def _placed(self, values: np.ndarray) -> np.ndarray:
        return self.parameters.get("loc", 0) + self.parameters.get("scale", 1) * values


@lru_cache(maxsize=256)
def _derived(standard: tuple[Any, ...], what: str, chances: tuple[float, ...] = ()) -> np.ndarray:
    """Return a derived value, which is kept on disk, since for some laws SciPy needs a root search over a quadrature
    for each."""
    from importlib.metadata import version

    def make() -> bytes:
        from scipy import stats

        law = getattr(stats, standard[0])(**dict(standard[1:]))
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            logger.info("finding the %s of the law %s", what, standard[0])
            values = (
                tails.tail(law) if what == "tail" else tails.mean(law) if what == "mean" else _inverted(law, chances)
            )
        return np.array(values, float).tobytes()

    return np.frombuffer(cached((standard, what, chances, version("scipy")), ("model/laws.py", "model/tails.py"), make))


def _inverted(law: Any, chances: tuple[float, ...]) -> np.ndarray:
    parts = []
    for k, part in enumerate(np.array_split(chances, _PARTS)):
        logger.info("inverting the law %s, once for all runs: %d%%", law.dist.name, 100 * k // _PARTS)
        try:
            parts.append([law.ppf(part), law.isf(part)])
        except (ValueError, RuntimeError, OverflowError):
            parts.append([part * np.nan] * 2)
    return np.hstack(parts)
