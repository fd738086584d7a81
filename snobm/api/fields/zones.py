"""This module holds the zones over which the mean of a field is asked for: the domain, the bulk, or some traps."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, suggest
from ...geometry import Arrangement, Start, arrange
from ...geometry.measuring import volumes
from ...model import Problem

MAX_ZONES = 100


class Zones(NamedTuple):
    """These are some names, each of which stands for the regions of some bodies."""

    names: tuple[str, ...]
    holds: np.ndarray  # for each name and body
    volumes: np.ndarray  # of each body's region, at unit size
    arrangement: Arrangement

    @property
    def size(self) -> int:
        """Return how many there are."""
        return len(self.names)

    @property
    def occupied(self) -> set[int]:
        """Return the regions in which they lie."""
        return set().union(*map(self.regions_of, range(self.size)))

    def regions_of(self, zone: int) -> list[int]:
        """Return the regions of one of them."""
        return [k for k in self.arrangement.start.weights if self.holds[zone, self.arrangement.owners[k]]]

    def lie_in(self, regions: Collection[int]) -> np.ndarray:
        """Return whether some of each lies in these regions."""
        return np.array([any(k in regions for k in self.regions_of(zone)) for zone in range(self.size)])

    def weights(self) -> np.ndarray:
        """Return the mean over each of the density at equilibrium."""
        of_bodies = np.zeros(len(self.volumes))
        of_bodies[self.arrangement.owners] = [region.weight for region in self.arrangement.regions]
        return self.holds @ (of_bodies * self.volumes) / (self.holds @ self.volumes)

    def start(self, problem: Problem, is_weighted: bool) -> Start:
        """Return the start that takes them in turn. In each it is uniform, or else as at equilibrium."""
        regions = self.arrangement.regions
        weights = [{k: regions[k].weight if is_weighted else 1.0 for k in self.regions_of(z)} for z in range(self.size)]
        return Start.in_turn(map(Start, weights))

    def labels(self) -> list[dict[str, Any]]:
        """Return the keys that say where each value of a field is."""
        return [{"at": None, "over": name} for name in self.names]


def named(problem: Problem, given: Any) -> Zones:
    """Return the zones of one name or several, or raise `InputError` if one has no room."""
    names = tuple(dict.fromkeys(map(str, given if isinstance(given, list | tuple | np.ndarray) else [given])))
    if not 0 < len(names) <= MAX_ZONES:
        raise InputError(f"over: takes 1 to {MAX_ZONES} names, not {len(names):,}")
    own, arrangement = np.array(problem.region_names, object), arrange(problem)
    for name in [name for name in names if name != "domain" and name not in own]:
        hint = suggest(name, ["domain", *list(dict.fromkeys(own))[:20]])
        raise InputError(f"over: {name!r:.60} is neither domain, bulk nor the name of a trap; {hint}")
    for name in [name for name in names if name in ("domain", "bulk") and problem.domain.is_open]:
        raise InputError(f"over: there is no mean over the {name} in open space, which is infinite; name a trap")
    room = volumes(problem) * np.isin(range(len(own)), arrangement.owners[list(arrangement.start.weights)])
    holds = np.array(
        [np.arange(len(own)) == 0 if name == "bulk" else (own == name) | (name == "domain") for name in names]
    )
    for name in [name for name, volume in zip(names, holds @ room, strict=True) if not volume]:
        raise InputError(f"over: {name!r:.60} is a solid, or the shapes leave no room in it")
    return Zones(names, holds & (room > 0), room / arrangement.unit_length**problem.dimension, arrangement)
