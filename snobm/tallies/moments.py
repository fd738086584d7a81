"""The moments of a quantity are its count, its sum and its sum of squares, which are kept exactly."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis import cautions
from .exact_sums import QUANTUM_BITS, Words, added, integers, words_of


def _words(values: np.ndarray, bins: np.ndarray | None, count: int) -> tuple[Words, Words]:
    """Return the words of the sums of some float32s and of their squares. A square is the sum of two float32s."""
    high = values * values
    low = (np.square(values, dtype=float) - high).astype(np.float32)
    total, *parts = (words_of(each, bins, count) for each in (values, high, low))
    return total, added(*parts)


def columns_of(values: np.ndarray) -> Iterable[tuple[Any, ...]]:
    """Return the count, the two sums and the extremes of each row of some float32s."""
    (count, length), values = values.shape, np.ascontiguousarray(values)
    sums = (integers(words, count) for words in _words(values, None, count))
    extremes = values.min(axis=1, initial=np.inf).tolist(), values.max(axis=1, initial=-np.inf).tolist()
    return zip([length] * count, *sums, *extremes, strict=True)


def mean_and_stderr(count: int, total: int, squares: int) -> tuple[float, float]:
    """Return those of so many readings, from their exact sum and sum of squares; or NaN where there are too few."""
    mean = total / (count << QUANTUM_BITS) if count else math.nan
    spread = max((squares * count << QUANTUM_BITS) - total**2, 0)
    return mean, math.sqrt(spread / (count * count * (count - 1) << 2 * QUANTUM_BITS)) if count > 1 else math.nan


def count_of(hits: int) -> tuple[int, int, int, float, float]:
    """Return the column of something that is only counted."""
    return hits, 0, 0, 0.0, 0.0


@dataclass(frozen=True)
class Moments:
    """These are the count, the sum and the sum of squares of each of some quantities."""

    words: np.ndarray  # Python's integers, in three rows; the sums are in quanta of 2^−QUANTUM_BITS
    extremes: np.ndarray | None = None  # the least and the greatest value of each, which stored sums do not have

    @classmethod
    def of(cls, columns: Iterable[Any]) -> "Moments":
        """Gather columns that each have three sums, and then perhaps two extremes."""
        rows = np.array(list(columns), object).T
        return cls(rows[:3], rows[3:].astype(float) if len(rows) > 3 else None)

    def as_list(self) -> list[list[int]]:
        """Return the three sums of each quantity, as they are stored."""
        return self.words.T.tolist()

    def __add__(self, other: "Moments") -> "Moments":
        if self.extremes is None or other.extremes is None:
            return Moments(self.words + other.words)
        return Moments(self.words + other.words, _extremes(self.extremes, other.extremes))

    def __getitem__(self, some: slice | np.ndarray) -> "Moments":
        return Moments(self.words[:, some], None if self.extremes is None else self.extremes[:, some])

    @property
    def counts(self) -> np.ndarray:
        """Return each quantity's count."""
        return self.words[0].astype(np.int64)

    def estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the means and their standard errors, or NaN where there are too few paths."""
        means, stderrs = np.array([mean_and_stderr(*sums) for sums in self.words.T], float).reshape(-1, 2).T
        return means, stderrs

    def cautions(self) -> list[str | None]:
        """Return for each mean why its standard error should not be trusted, or None."""
        counts = self.counts.tolist()
        found = list(map(cautions.few_paths, counts))
        if self.extremes is None:
            return found
        rows = zip(found, counts, *(column.tolist() for column in (*self.estimates(), *self.extremes)), strict=True)
        return [few or cautions.by_extremes(*row) for few, *row in rows]


@dataclass(frozen=True)
class PointSums:
    """These are the sums of many points, which paths take in turn. Until the end they are words, which add quickly."""

    paths: int
    points: int
    totals: Words
    squares: Words
    extremes: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray, first: int, count: int) -> "PointSums":
        """Return the sums of the scores of the paths from number `first` on, among `count` points.

        If `scores` has several rows, each has sums of its own, and those of the first row come first.
        """
        rows, paths = np.atleast_2d(scores).shape
        bins = ((first % count + np.arange(paths)) % count + count * np.arange(rows)[:, None]).ravel()
        extremes = np.tile(np.array([[np.inf], [-np.inf]], np.float32), rows * count)
        np.minimum.at(extremes[0], bins, scores.ravel())
        np.maximum.at(extremes[1], bins, scores.ravel())
        return cls(paths, count, *_words(scores.ravel(), bins, rows * count), extremes)

    def __add__(self, other: "PointSums") -> "PointSums":
        words = added(self.totals, other.totals), added(self.squares, other.squares)
        return PointSums(self.paths + other.paths, self.points, *words, _extremes(self.extremes, other.extremes))

    def moments(self) -> Moments:
        """Return the moments of each point, for paths that began with the first point."""
        count = self.extremes.shape[1]
        counts = self.paths // self.points + (np.arange(count) % self.points < self.paths % self.points)
        sums = integers(self.totals, count), integers(self.squares, count)
        return Moments(np.array([counts.astype(object), *sums]), self.extremes)


def _extremes(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.array([np.minimum(first[0], second[0]), np.maximum(first[1], second[1])])
