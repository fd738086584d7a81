"""Non-Markovian laws for a threshold: any continuous, non-negative law of `scipy.stats`."""

import math
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from .schema import suggest, to_number


class Law(BaseModel):
    """`{distribution: gamma, a: 2, scale: 5}`: a name in `scipy.stats`, and its parameters."""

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
        return dict(self.model_extra or {})

    def frozen(self) -> Any:
        from scipy import stats

        return getattr(stats, self.distribution)(**self.parameters)

    def has_moment(self, name: str) -> bool:
        """Whether the `mean` or the `var` is finite."""
        return math.isfinite(getattr(self.frozen(), name)())
