"""Set-up and kernels agree here on a path's status, and on what a kernel is compiled for."""

import hashlib
import inspect
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

# A path's status. One that has ended has status ENDED + its outcome, or CENSORED.
NEW, WALKING, RETIRED, CENSORED, ENDED = range(5)


@dataclass(frozen=True)
class GeometrySpec:
    """This says which kinds of boundary there are, and so how the closest point is found."""

    enclosure: Literal["round", "box", "open"] | None  # a wall that is one primitive, or that of open space
    few_spheres: int | None  # so many separate disks or balls, tried in turn; None if primitives are in trees
    equal_radii: bool  # of those few, so that the nearest centre is the nearest boundary
    nested: bool  # some of those few lie in others
    crossing: bool  # a sphere meets another face
    candidates: int  # the primitives that a leaf of a tree names
    has_flats: bool
    has_caps: bool
    has_meshes: bool
    is_periodic: bool


@dataclass(frozen=True)
class StepSpec:
    """This says which steps the layer method takes, beside the walk on spheres."""

    layers: bool = False
    rims: bool = False  # layers whose height depends on the distance from a rim or another face
    crowds: bool = False  # layers whose height depends on the direction
    bridges: bool = False
    open_borders: bool = False  # bridges at a border with no membrane
    folds: bool = False  # reflected rays in a box of mirrors, in closed form
    flat_rays: bool = False  # reflected rays at sides and rectangles
    flat_rays_react: bool = False

    @property
    def ladders(self) -> bool:
        """Return whether the height of some layers depends on the place."""
        return self.rims or self.crowds


@dataclass(frozen=True, repr=False)
class PartSpec:
    """This names a tally or an event, which is traced as `kind(..., *options)`."""

    kind: type
    options: tuple[Any, ...] = ()

    def __repr__(self) -> str:
        """Return the key under which a kernel is cached. It covers the class's code, which may be a user's."""
        try:
            code = Path(inspect.getfile(self.kind)).read_bytes()
        except (OSError, TypeError):  # it was typed at a prompt, and may read anything there, so it is compiled afresh
            code = os.urandom(16)
        return repr((self.kind.__qualname__, self.options, hashlib.sha256(code).hexdigest()))


@dataclass(frozen=True)
class KernelSpec:
    """This is everything that a kernel is compiled for. The rest of a problem is data in its tables."""

    method: str
    dimension: int
    double: bool  # positions are in float64
    geometry: GeometrySpec
    steps: StepSpec
    source: Literal["point", "places", "cells", "cells in turn", "afar"]
    absorbs: bool  # some region does
    sinks: int  # the most of one side, if a snap at some face has more than one way to go; or else 0
    occupations: int  # thresholds that a particle carries: one, or with laws one for each region
    thresholds: int  # of local time: one for all that are exponential, and one for each law
    resets: Literal["start", "point"] | None  # where a reset leads
    tallies: tuple[PartSpec, ...]
    event: PartSpec | None
    reports_green_samples: bool
    samples_every_step: bool
    reports_path_integrals: bool
    reports_local_times: bool
    reports_every_snap: bool
    reports_innovations: bool
    tables: tuple[tuple[str, np.dtype, int | None], ...]  # each one's name and layout, and its length if that is fixed

    @property
    def has_laws(self) -> bool:
        """Return whether any threshold is not exponential."""
        return self.occupations > 1 or self.thresholds > 1

    @property
    def loses(self) -> bool:
        """Return whether a step can be cut short, by an absorption or a reset."""
        return self.absorbs or bool(self.resets)

    @property
    def reports_threshold_coins(self) -> bool:
        """Return whether passing a threshold is reported as a `Coin`. With a law its chance depends on the past."""
        return self.reports_innovations and not self.has_laws

    @property
    def tracks_local_time(self) -> bool:
        """Return whether local time is spent step by step. A layer draws its snaps without it."""
        return self.steps.bridges or not self.steps.layers or self.thresholds > 1
