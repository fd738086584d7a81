"""These are the records in which a step reports what happened. Each field has a value for every lane.

A step yields them as it is traced, each for the lanes that it is acting on then. Parts that no tally reads are removed
by the compiler, and those that would draw random numbers are traced only if a measurement requires them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...jit import Value, Vector


@dataclass
class GreenSample:
    """This is a place and a time drawn from the Green's function of the coming step, at which a source can be read."""

    x: Vector
    weight: Value  # D times the step's mean duration
    delay: Value  # D times the time from the step's start


@dataclass
class PathIntegralMoments:
    """These are the mean of D∫(X − origin)dt, given where and when a step ends, and its variance on one axis."""

    mean: Vector
    variance: Value

    @classmethod
    def of_bridge(cls, move: Vector, scaled_time: Value) -> "PathIntegralMoments":
        """Return those of a Brownian bridge: the mean of a straight line, and the variance (Dt)³/6."""
        return cls(move * (scaled_time * 0.5), scaled_time * scaled_time * scaled_time * (1 / 6))


@dataclass
class StepRecord:
    """This says that the particle has moved from `origin` to where it is now, and that time has passed."""

    origin: Vector
    scaled_time: Value  # D times the duration, with the D of the particle's region
    path_integral: PathIntegralMoments | None = None
    # The history fills these in before any tally sees the record.
    duration: Value = field(init=False)  # up to a reset, if one falls within the step
    time_alive: Value = field(init=False)  # the duration, or the part of it before an absorption in the region
    is_absorbed: Value = field(init=False)  # only if some region absorbs
    is_reset: Value = field(init=False)  # only with resetting; an absorption may have come first


@dataclass
class Scatter:
    """This is the part of a move that chance added. Each of its parts has mean zero, given the path so far.

    It is reported before the move's `StepRecord`. A part that is None is 0.
    """

    x: Vector  # about where the particle would be without it
    isotropic: Vector  # a displacement whose covariance is a multiple of the identity
    mean_time: Value  # about D times the step's mean duration
    delay: Value | None = None  # D times the duration, less its mean
    skew: Vector | None = None  # any other displacement
    crossing: tuple[Value, Value] | None = None  # a face, and whether the particle is about to cross it
    is_free: Value | None = None  # whether `isotropic` leads to a uniform point on a sphere that meets no boundary


@dataclass
class Coin:
    """This says that a snap with a known chance has happened, or has not. Only `surprise` depends on which."""

    surprise: Value  # 1 for a snap or else 0, less the chance
    face: Value
    x: Vector  # about where a snap leaves the particle
    chance: Value | None = None  # that the snap takes it across, if that is not the face's own
    otherwise: Vector | None = None  # about where it is left with no snap, if that is elsewhere
    times: tuple[Value, Value] | None = None  # D times the mean time to a snap, and to the other end
    share: Value | float = 1.0  # as in a `Snap`
    lost: Value | None = None  # likewise


@dataclass
class Snap:
    """This says that a round of reflected motion has ended at a face. By chance the particle then crosses, or ends."""

    face: Value
    chance: Value | None = None  # of that, if it is not the face's own
    share: Value | float = 1.0  # the face's rate of snaps, over that at which this one was drawn
    lost: Value | None = None  # the chance that a membrane absorbs it on the way across, if that is not the face's own
    has_crossed: Value = field(init=False)  # the history fills it in, for the step to read


class LocalTime(NamedTuple):
    """This is local time on one side of a face, or a stand-in with its mean. It counts if the path is under way."""

    face: Value
    length: Value
    beyond: Value | None = None  # on the opposite side


class Absorption(NamedTuple):
    """This says that a face has ended the path for certain."""

    face: Value


class Wrap(NamedTuple):
    """This says that the particle has been put back into the periodic cell."""

    shift: Vector


class Rest:
    """This says that no move is under way, so that an event which is due can fire."""


class End(NamedTuple):
    """This tells a tally that the path is over: on a `face`, by an event, or else by absorption in its region."""

    face: Value | None = None
    by_event: bool = False


Record = GreenSample | Scatter | Coin | StepRecord | LocalTime | Snap | Absorption | Wrap | Rest
Records = Iterator[Record]
