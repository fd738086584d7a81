"""A particle chooses among a face's layers: by its age, by the time that is left, and on a ladder by its place."""

import operator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ...geometry import Arrangement
from ...jit import F32, U32, Tables, Value, constant, log, maximum, minimum, records, where
from ..core import SAFE, Limits, Particle, Primitive, Requirements
from ..queries import ClosestPoint, Contact
from .crowding import sector
from .layer_plan import RUNGS, SHORT, TIERS, LayerPlan

# A layer of height h moves a particle sideways by d with a chance of about exp(−πd/2h), unseen. This is the least d/h.
_SIDEWAYS = 7.5
_QUICK = 0.01  # the lowest layer's mean time is then under a thousandth of the span, and few paths end in it


def choice_tables(
    arrangement: Arrangement, plan: LayerPlan, primitives: list[Primitive], required: Requirements
) -> Tables:
    """Return the tables from which a particle chooses among a face's layers: by the time left, and on a ladder."""
    members, sectors = plan.crowd.members, np.zeros(len(primitives), int)
    sectors[members] = np.arange(1, len(members) + 1) * plan.crowd.rungs.shape[1]
    top = plan.local * (sectors == 0) * np.abs([p.radius for p in primitives]) * SHORT * _SIDEWAYS
    needs = time_needed(arrangement, plan, primitives, required)[:, [0, 1, -1]].T if required.stops else ()
    columns = dict(zip(("first_needs", "tall_needs", "last_needs"), needs, strict=False))
    rungs = {"rungs": np.pad(plan.crowd.rungs, [(1, 0), (0, 0)]).ravel()} if len(members) else {}
    return {"choices": records(sectors=sectors, **columns, top=top)} | rungs


def time_needed(
    arrangement: Arrangement, plan: LayerPlan, primitives: list[Primitive], required: Requirements
) -> np.ndarray:
    """Return for each primitive and tier D times the time that must be left before an event.

    It is 0 for a lowest layer that is so quick that it may always be taken. That face then needs no bridges.
    """
    height, dimension = plan.height, arrangement.dimension
    # The mean time from a boundary that reflects is more than 1.1 over the slowest rate of any layer.
    mean = np.expm1(2 * height) / (2 * dimension) + (-height / 2 if dimension == 2 else np.expm1(-height) / 3)
    square = np.array([[float(primitive.radius)] for primitive in primitives]) ** 2 * mean * SAFE / 1.1
    diffusivity = np.array([arrangement.regions[primitive.side.region].diffusivity for primitive in primitives])
    square[:, TIERS - 1 :] *= (plan.local | (square[:, -1] > _QUICK * diffusivity * required.shortest_span))[:, None]
    # A particle finds its tier from the first one's need, as if each were a quarter of the last; or on a ladder, half.
    of_tiers = (np.delete(square[:, :TIERS], 1, axis=1) * 4.0 ** np.arange(TIERS - 1)).max(axis=1)
    square[:, 0] = np.where(plan.local, (square * 2.0 ** np.arange(square.shape[1])).max(axis=1), of_tiers)
    return square


@dataclass
class Layer:
    """This is a layer that the particle might cross."""

    contact: Contact
    number: Value
    reach: Value  # from the boundary to the top
    row: Value
    cell: Value  # a cell's width in ln r, negative inwards
    per_cell: Value
    worth: Value  # about 4 times its mean time, to set against a ball's squared radius


class LayerChoice:
    """This finds the best `layer` where the particle is."""

    layer: Layer

    def __init__(self, particle: Particle, limits: Limits) -> None:
        self.particle, self.limits, self.tables, self.event = particle, limits, particle.tables, limits.event

    def choose(self, near: ClosestPoint) -> Value:
        """Find the best layer, and return whether the nearest face has one here and now."""
        particle = self.particle
        # Young paths keep to short layers, where time and clock go hand in hand; see `layer_plan`.
        grown = self.limits.tall_layers(particle.age >= self.tables.ageing[0].age)
        if particle.spec.steps.ladders:
            self.layer = self._from_ladder(near, grown)
            return self.layer.reach > 0.0
        contacts = [(near.wall if particle.spec.geometry.enclosure == "round" else None, 2.0), (near.primitive, 1.0)]
        options = [self._from_tiers(contact, grown, weight) for contact, weight in contacts if contact]
        self.layer = options[0] if len(options) == 1 else where(options[0].worth > options[1].worth, *options)
        return reduce(operator.or_, (o.contact.face.equals(near.nearest.face) & (o.reach > 0.0) for o in options))

    def _from_tiers(self, contact: Contact, grown: Value, weight: float) -> Layer:
        if not self.event:
            return self._layer(contact, contact.face * 2 + grown.to(U32), None, weight)
        tier, fits = self._timely(self.tables.choices[contact.face], grown)
        return self._layer(contact, contact.face * TIERS + tier, fits, weight)

    def _timely(self, choice: Any, grown: Value) -> tuple[Value, Value]:
        """Return the tallest tier that there is time for, or else the lowest; and whether it may be taken."""
        left, lack = self.limits.time_left(), self._lack(choice)
        quarters = (maximum(lack, 1.0).view(U32) >> 23) - 125 >> 1  # the least k with 4ᵏ > lack
        tier = where(lack > 1.0, minimum(quarters + 1, TIERS - 1), (grown & (choice.tall_needs <= left)).to(U32))
        return tier, choice.last_needs <= left

    def _lack(self, choice: Any) -> Value:
        return choice.first_needs / (self.limits.time_left() + 1e-30)

    def _layer(self, contact: Contact, number: Value, fits: Value | None, weight: float) -> Layer:
        entry = self.particle.tables.layers[number]
        reach = entry.reach if fits is None else where(fits, entry.reach, 0.0)
        worth = (reach * reach - contact.height * contact.height) * weight
        return Layer(contact, number, reach, entry.row, entry.cell, entry.per_cell, worth)

    def _from_ladder(self, near: ClosestPoint, grown: Value) -> Layer:
        """Return the tallest rung that fits. Its reach is 0 if even the lowest rung is too tall here."""
        contact, steps = near.nearest, self.particle.spec.steps
        choice, rung = self.tables.choices[contact.face], constant(0, U32)
        is_local, tier, is_timely = choice.sectors > 0, grown.to(U32), grown | ~grown
        if steps.rims:
            distance = (minimum(near.other, near.rim.distance) if near.rim else near.other).to(F32)
            rung = maximum(log((choice.top + 1e-30) / (distance + 1e-30)) * (2 / np.log(2)) + 1.0, 0.0).to(U32)
            is_local = is_local | (choice.top > 0.0)
        if steps.crowds:
            rung = rung + self.tables.rungs[choice.sectors + sector(contact.offset)]
        if self.event:  # the least k with 2ᵏ > lack
            rung = maximum(rung, (maximum(self._lack(choice), 0.5).view(U32) >> 23) - 126)
            tier, is_timely = self._timely(choice, grown)
        number = contact.face * RUNGS + where(is_local, minimum(rung, RUNGS - 1), tier)
        return self._layer(contact, number, (is_local & (rung < RUNGS)) | (~is_local & is_timely), 1.0)
