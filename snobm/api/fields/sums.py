"""Each point's sum of scores, and of their squares, exactly.

As in `walk.counting`, a float32 is a whole number times a power of two, and eight powers share a word, which holds
2³¹ paths.
"""

from dataclasses import dataclass, field

import numpy as np

from ...tallies.moments import Moments


@dataclass(frozen=True)
class PointSums:
    """Path i starts from point i mod `count`. The words are keyed by their group of powers."""

    count: int
    paths: int = 0
    totals: dict[int, np.ndarray] = field(default_factory=dict)
    squares: dict[int, np.ndarray] = field(default_factory=dict)
    extremes: np.ndarray | None = None

    def plus(self, scores: np.ndarray) -> "PointSums":
        """With those of the next paths, in float32."""
        points, squares = (self.paths % self.count + np.arange(len(scores))) % self.count, scores.astype(float) ** 2
        high = squares.astype(np.float32)
        extremes = np.array(
            np.tile([[np.inf], [-np.inf]], self.count) if self.extremes is None else self.extremes, "f4"
        )
        np.minimum.at(extremes[0], points, scores)
        np.maximum.at(extremes[1], points, scores)
        return PointSums(
            self.count,
            self.paths + len(scores),
            self._added(self.totals, points, scores),
            self._added(self._added(self.squares, points, high), points, (squares - high).astype(np.float32)),
            extremes,
        )

    def _added(self, words: dict[int, np.ndarray], points: np.ndarray, terms: np.ndarray) -> dict[int, np.ndarray]:
        bits, words = terms.view(np.int32), dict(words)
        exponent = np.maximum((bits >> 23) & 255, 1)
        whole = (((bits & 0x7FFFFFFF) - ((exponent - 1) << 23)) << (exponent & 7)) * np.sign(bits)
        used, groups = np.flatnonzero(np.bincount((exponent >> 3)[whole != 0])), exponent >> 3
        for group in used.tolist():
            own, words[group] = groups == group, words.get(group, np.zeros(self.count, np.int64)).copy()
            np.add.at(words[group], points[own], whole[own].astype(np.int64))
        return words

    def moments(self) -> Moments:
        counts = self.paths // self.count + (np.arange(self.count) < self.paths % self.count)
        totals, squares = (
            sum((word.astype(object) << 8 * group for group, word in words.items()), np.zeros(self.count, object))
            for words in (self.totals, self.squares)
        )
        return Moments(np.array([counts.astype(object), totals, squares]), self.extremes)
