"""A field's data are sampled before any walk, to learn whether they are finite, how large, and how fast they vary."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError, logger, warn
from ...geometry import Arrangement, Face, Sample, Side, even_points, locate, on_face, within
from ...model import Problem, Tree, divisors_of, parts_of, sample, variables_of

_SAMPLES = 2**15  # of one kind of data, shared among its regions or faces
_FEWEST, _FEWEST_AT_A_PEAK = 64, 10
_CLIMBS = 36  # rounds of the search for a peak, which ends with steps of 10⁻⁷
_SMOOTH = 0.1  # a second difference over the value, in root mean squares; for cos kx it is reached at 0.3/k


@dataclass
class Datum:
    """This is one kind of data, in one region or on one side of a face."""

    problem: Problem
    arrangement: Arrangement
    kind: str
    tree: Tree
    region: int
    where: Sample
    time: float  # the latest at which it is read, at unit size

    @cached_property
    def _times(self) -> np.ndarray:
        return self.time * even_points(len(self.where.points), 4)[:, 3]

    def at(self, shift: np.ndarray | float = 0.0, delay: float = 0.0) -> np.ndarray:
        """Return the data at the sample's points and times, after a shift and a delay."""
        axes = dict(zip("xyz", self.arrangement.unscaled(self.where.points + shift).T, strict=False))
        times = self._times + delay
        values = sample(self.tree, axes | {"t": times * self.arrangement.unit_time})
        return np.where((times >= 0) & (times <= self.time), values, np.nan)

    @cached_property
    def values(self) -> np.ndarray:
        """Return the data at the sample's points.

        Rounding may put a point of a face just beyond where its formula is defined.
        """
        values = self.at()
        if self.where.inwards is not None:
            values = np.where(np.isnan(values), self.at(1e-7 * self.where.inwards), values)
        return values

    @property
    def name(self) -> str:
        """Return where the problem file gives these data."""
        places = [
            place
            for place, tree in self.problem.data.items()
            if (tree, place.rpartition(".")[2]) == (self.tree, self.kind)
        ]
        return " or ".join(places[:3])

    def _place(self, k: int) -> str:
        place = ", ".join(f"{part:.4g}" for part in self.arrangement.unscaled(self.where.points[k]))
        when = f" and t = {self._times[k] * self.arrangement.unit_time:.4g}"
        return f"({place})" + when * ("t" in variables_of(self.tree))

    def require_finite(self) -> None:
        """Raise `InputError` unless the data are finite.

        No sample falls on a pole. But near one a few hold nearly all the variance, and a divisor changes sign.
        """
        for k in np.flatnonzero(~np.isfinite(self.values))[:1]:
            raise InputError(f"{self.name}: the formula is not finite at {self._place(k)}")
        if self.is_narrow and any(np.ptp(np.sign(replace(self, tree=t).values)) == 2 for t in divisors_of(self.tree)):
            place = self._place(int(abs(self.values).argmax()))
            raise InputError(f"{self.name}: the formula is not finite, for it has a pole near {place}")

    @property
    def is_narrow(self) -> bool:
        """Return whether a handful of the samples hold nearly all the sum of squares."""
        values = np.nan_to_num(self.values, posinf=0, neginf=0)
        squares = (values / (abs(values).max(initial=0) or 1)) ** 2
        return len(squares) >= 1000 and squares.sum() ** 2 < _FEWEST_AT_A_PEAK * (squares**2).sum()

    def narrow_peak(self) -> float:
        """Return the height of a peak that the samples do not resolve, or 0 if there is no sign of one.

        A Gaussian on a smooth background shows only in its own term, so each exponential is looked at by itself too.
        """
        heights = [0.0]
        for tree in dict.fromkeys([self.tree, *parts_of(self.tree, "exp")]):
            part = replace(self, tree=tree)
            if part.is_narrow or (tree != self.tree and len(part.values) >= 1000 and not part.values.any()):
                # The exponent still has a slope where the exponential has underflowed.
                top = replace(self, tree=tree[1] if tree != self.tree else ("abs", tree))._summit()  # type: ignore[index]
                heights += [float(abs(self._at(top))) * bool(replace(self, tree=tree)._at(top))]
        return float(np.nanmax(np.where(np.isinf(heights), np.nan, heights)))

    def _at(self, place: tuple[np.ndarray, float]) -> np.ndarray:
        axes = dict(zip("xyz", self.arrangement.unscaled(place[0]).T, strict=False))
        return sample(self.tree, axes | {"t": place[1] * self.arrangement.unit_time})

    def _summit(self) -> tuple[np.ndarray, float]:
        """Return the place and time of the largest sample, moved uphill by a random search in its region or face."""
        k = int(np.nan_to_num(self.values, nan=-np.inf).argmax())
        best, height, time = self.where.points[k], self.values[k], float(self._times[k])
        random, inwards = np.random.default_rng(0), self.where.inwards
        for step in 0.05 * 0.7 ** np.arange(_CLIMBS):
            ways = step * random.standard_normal((_FEWEST, len(best)))
            tried = best + ways - (0 if inwards is None else np.outer(ways @ inwards[k], inwards[k]))
            found = np.nan_to_num(self._at((tried, time)), nan=-np.inf, posinf=-np.inf)
            if inwards is None:
                found[locate(self.problem, self.arrangement, self.arrangement.unscaled(tried)) != self.region] = -np.inf
            if found.max() > height:
                best, height = tried[found.argmax()], found.max()
        return best, time

    def _smooth_over(self, longest: float, in_time: bool) -> float:
        inwards, count = self.where.inwards, len(self.values)
        ways = np.random.default_rng(0).standard_normal((count, self.arrangement.dimension))
        ways -= 0 if inwards is None else inwards * (ways * inwards).sum(axis=1, keepdims=True)
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        for step in longest * 2 ** np.arange(-20 if in_time else -5, 0.1, 0.5):
            before, after = (self.at(delay=k * step) if in_time else self.at(k * step * ways) for k in (-1, 1))
            second = before - 2 * self.values + after
            if np.linalg.norm(second[np.isfinite(second)]) > _SMOOTH * np.linalg.norm(self.values):
                return step / 2**0.5
        return longest

    def length(self, longest: float) -> float:
        """Return the length over which the data are nearly linear, along their face."""
        return self._smooth_over(longest, False) if variables_of(self.tree) - {"t"} else longest

    def frequency(self) -> float:
        """Return about the data's angular frequency."""
        return 0.3 / self._smooth_over(self.time / 2, True) if self.time and "t" in variables_of(self.tree) else 0.0


def in_regions(
    problem: Problem, arrangement: Arrangement, regions: set[int], kind: str, time: float, count: int = _SAMPLES
) -> Iterator[Datum]:
    """Yield one kind of data in each of these regions that has it."""
    trees = {k: tree for k in sorted(regions) if (tree := getattr(arrangement.regions[k], kind))}
    counts = {k: max(count // len(trees), _FEWEST, count // 4 * (k == 0)) for k in trees}
    for k, where in within(problem, arrangement, counts).items():
        yield Datum(problem, arrangement, kind, trees[k], k, where, time)


def on_faces(
    problem: Problem, arrangement: Arrangement, regions: set[int], kind: str, time: float, count: int = _SAMPLES
) -> Iterator[tuple[Face, Side, Datum]]:
    """Yield one kind of data on each side of a face that these regions meet."""

    def wanted(side: Side) -> bool:
        return side.region in regions and bool(getattr(side.data, kind))

    faces = [face for face in arrangement.faces if any(map(wanted, face.all_sides))]
    for face in faces:
        for side, where in on_face(problem, arrangement, face, max(count // len(faces), _FEWEST), wanted):
            yield face, side, Datum(problem, arrangement, kind, getattr(side.data, kind), side.region, where, time)


def regions_with_data(arrangement: Arrangement, at_a_time: bool) -> set[int]:
    """Return the regions in which a path can add anything to its score."""
    within = {k for k, region in enumerate(arrangement.regions) if region.source or (at_a_time and region.initial)}
    return within | {
        side.region for side in arrangement.sides if side.data.flux or (side.data.value and side.reactivity)
    }


class DataSize(NamedTuple):
    """This says how large a field's data are."""

    unit: float  # of the score: about its size
    peak: float  # the largest of the data, in that unit; 0 if none was found
    is_narrow: bool  # whether a tiny part of some region or face holds much of them


def examined(
    problem: Problem, arrangement: Arrangement, regions: set[int], time: float | None
) -> tuple[Arrangement, DataSize]:
    """Return the arrangement with idle snaps on its faces and the data's frequency, and the data's size.

    Paths go to the `regions`, and `time` is at unit size.
    """
    logger.info("sampling the data")
    latest, idle = time or 0.0, dict[tuple[Face, Side], float]()
    data = list(in_regions(problem, arrangement, regions, "source", latest))
    data += in_regions(problem, arrangement, regions, "initial", 0.0) if time is not None else ()
    for kind in ("value", "flux"):
        for face, side, datum in on_faces(problem, arrangement, regions, kind, latest):
            datum.require_finite()
            data.append(datum)
            if side.reactivity < np.inf and len(datum.values) and (kind == "flux" or variables_of(datum.tree) - {"t"}):
                # Snaps at the rate q make steps of 1/4q, which must resolve the data.
                step = max(1.5 * datum.length(face.size / 4 if kind == "flux" else face.size), face.size / 20)
                lacking = arrangement.regions[side.region].diffusivity / (4 * step) - side.reactivity
                idle[face, side] = max(idle.get((face, side), 0.0), lacking)
    data = [datum for datum in data if len(datum.values)]
    for datum in data:
        datum.require_finite()
    units = {"source": arrangement.unit_time, "flux": arrangement.unit_time / arrangement.unit_length}
    factors = np.array([units.get(d.kind, 1) / arrangement.regions[d.region].weight for d in data])
    size = float((factors * [abs(datum.values).max() for datum in data]).max(initial=0))
    peaks = factors * [datum.narrow_peak() for datum in data]
    peak = float(peaks.max(initial=0))
    if is_narrow := peak > 1e-3 * size:
        warn(f"{data[peaks.argmax()].name}: the formula has so sharp a peak that the standard errors may be too small")
    distinct = {datum.tree: datum for datum in sorted(data, key=lambda datum: len(datum.values))}
    frequency = max((datum.frequency() for datum in distinct.values()), default=0.0) + (0.2 / time if time else 0.0)
    # Scores are float32, and must hold the squares of both a narrow peak and what lies around it.
    unit = float(2.0 ** np.round(np.log2(max(size, 1e-9 * peak) or 1.0)))

    def with_idle(face: Face) -> Face:
        return face.with_sides(lambda side, _: side._replace(idle=idle.get((face, side), 0.0)))

    # Only constant data leave the direction from the centre of no account.
    concentric = arrangement.concentric and not any(variables_of(datum.tree) - {"t"} for datum in data)
    faces, own = list(map(with_idle, arrangement.faces)), [replace(r, frequency=frequency) for r in arrangement.regions]
    found = DataSize(unit, max(size, peak) / unit, is_narrow)
    return replace(arrangement, regions=own, faces=faces, concentric=concentric), found
