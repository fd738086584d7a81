"""Brownian bridges reflect a particle at faces that have no layer: flat ones, close spheres, and threshold laws.

There the particle makes a free Gaussian move of size σ = √(2D·dt). Given its distances y₀ and y₁ from the face
before and after, the least distance on the way is

    m = (y₀ + y₁ − √((y₁ − y₀)² + 2σ²E))/2,  E exponential,

and the local time is the push ℓ = max(0, −m). This is exact at a flat wall for any σ. Curvature k leaves an error of
order (kσ)², and σ is sized to hold that, and the error at corners, to the tolerance. y₁ comes from the next step.

A move that still ends a depth o beyond some face is mirrored in it, and credited there with 2o, which is ℓ on average.

Where there is no membrane, a particle that touches the face takes a side, and then makes one move on it that only
reflects, or is absorbed. The fluxes balance if the odds of a side are wD over the mean height that this move reaches.
That is σ√(2/π) − kσ²/4 − qσ²/2, with the side's reactivity qD.
"""

import math

import numpy as np

from ...geometry import Arrangement
from ...jit import (
    F32,
    U32,
    Registers,
    Tables,
    Value,
    Vector,
    constant,
    maximum,
    minimum,
    one_minus_exp,
    records,
    sqrt,
    when,
    where,
)
from ..core import (
    ABSORBING,
    Absorption,
    Coin,
    Destination,
    GreenSample,
    Limits,
    LocalTime,
    Particle,
    PathIntegralMoments,
    Primitive,
    Records,
    Scatter,
    Snap,
    StepRecord,
)
from ..periodic import has_left
from ..queries import ClosestPoint, Contact
from ..step_size.outlines import CORNERED, GAP_SIGMAS, least_size
from ..variates import EXPONENTIAL_ROW, NORMAL_ROW, uniform
from .step import Step

# What is left to do of the last move. It is SETTLING while it may lie beyond a face, and LANDED just after a crossing.
FREE, IN_FLIGHT, REFLECTING, SETTLING, SNAPPED, LANDED = range(6)
MOST_MIRRORS = 64  # after which the move is undone
_GAP_SIGMAS_IN_SPACE = 5.0
_RIM_SIGMAS = 4.5  # from a cap's rim, where a move that strays over it misses an absorption
_MEAN_HEIGHT = math.sqrt(2 / math.pi)  # over σ, of a move that reflects and began on the face
_MESH_SIGMAS = 12.0  # nothing would bring back a particle that jumped through a mesh


def bridge_tables(
    arrangement: Arrangement, primitives: list[Primitive], bridged: np.ndarray, rate: np.ndarray, tolerance: float
) -> Tables:
    """Return the tables from which σ is found at the `bridged` primitives."""
    min_sigma, cap, first, slope = np.array([primitive.sizes for primitive in primitives], float).T
    size, odds = np.array([(primitive.face.size, primitive.side.partition_coefficient) for primitive in primitives]).T
    tables = {}
    if odds.any():
        tables["openings"], largest = _openings(arrangement, primitives, min_sigma)
        cap = np.where(odds > 0, np.minimum(cap, 3 * tolerance**0.5 * np.minimum(size, largest)), cap)
    least = least_size(size, _highest_rate_nearby(primitives, np.where(odds > 0, 0, rate)), False, tolerance)
    least = np.where(odds > 0, np.minimum(least, tolerance * size / 5), least)
    if arrangement.dimension == 3:  # as at the corners of a polygon
        least = np.where(
            [primitive.normals is None for primitive in primitives], least, CORNERED * tolerance * size / 2
        )
    tables["sizes"] = records(min_sigma=min_sigma * bridged, cap=cap * bridged, first=first, slope=slope)
    return tables | {"gaps": records(least=least, share=tolerance / 5)}


def _highest_rate_nearby(primitives: list[Primitive], rate: np.ndarray) -> np.ndarray:
    """Return the highest of a primitive's own rate, and those of its region's faces that are near another.

    For a sphere, a cap counts only if that is near too.
    """
    rows = [(p.side.region + 1, p.face.gap < 0.05 * p.face.size, bool(p.cap)) for p in primitives]
    region, close, is_cap = np.array(rows).T
    highest = np.zeros((2, region.max() + 1))
    np.maximum.at(highest, (is_cap, region), rate * close)
    centers, radii = np.array([p.start for p in primitives]), np.abs([p.radius for p in primitives])
    found = np.maximum(rate, np.where(radii > 0, highest[0, region], highest.max(axis=0)[region]))
    caps = {(*p.cap.center, p.cap.radius, region[k], rate[k]) for k, p in enumerate(primitives) if p.cap and close[k]}
    for *center, radius, own, its_rate in caps:
        is_near = abs(np.linalg.norm(centers - center, axis=1) - radii) < 1.2 * radius
        found = np.maximum(found, its_rate * (is_near & (region == own)))
    return found


def _openings(
    arrangement: Arrangement, primitives: list[Primitive], min_sigma: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the table for faces with no membrane, and the length over which absorption acts beside each."""
    diffusivity, absorption = np.array([region.diffusivity for region in arrangement.regions]), arrangement.absorptions
    here, beyond = np.array([(primitive.side.region, primitive.side.beyond) for primitive in primitives]).T
    odds = (
        np.array([primitive.side.partition_coefficient for primitive in primitives])
        * diffusivity[beyond]
        / diffusivity[here]
    )
    # A polygon's curvature sits at its vertices, and acts through the σ that is taken there.
    table = records(
        odds=odds,
        curvature=[float(primitive.curvature) for primitive in primitives],
        min_sigma=min_sigma,
        region=np.maximum(here, 0),
    )
    depth = np.sqrt(diffusivity / np.maximum(absorption, 1e-300))
    lengths = diffusivity[here] / np.maximum([primitive.side.reactivity for primitive in primitives], 1e-30)
    opposite = diffusivity[beyond] / np.maximum([primitive.back.reactivity for primitive in primitives], 1e-30)
    return table, np.min([depth[here], depth[beyond], lengths, opposite], axis=0)


class BridgeStep(Step):
    """This step finishes the last Gaussian move, whose end's closest point it now has, and begins the next."""

    is_clear: Value  # after `sample`, the lanes that should take a ball or a layer

    def __init__(self, particle: Particle, limits: Limits) -> None:
        super().__init__(particle, limits)
        normal = (F32,) * particle.spec.dimension
        self.memory = particle.new_memory(
            phase=U32, origin=particle.point, normal=normal, height=F32, sigma=F32, face=U32, ring=U32, mirrors=U32
        )

    @property
    def is_free(self) -> Value:
        """Return whether no move is under way."""
        return self.memory.phase.equals(FREE)

    def sample(self, near: ClosestPoint, has_layer: Value | None = None) -> Records:
        """Yield the records of the last move, and begin the next unless the face `has_layer` here."""
        particle, memory, contact, distance = self.particle, self.memory, near.nearest, near.distance_to_boundary
        normal, sigma, phase = contact.normal, self._size(near), memory.phase
        sigma = minimum(sigma, near.mesh.distance.to(F32) * (1 / _MESH_SIGMAS)) if near.mesh else sigma
        sigma = sigma if has_layer is None else where(has_layer, 0.0, sigma)
        sure = (abs(contact.height) <= (distance if near.clear is None else near.clear)) | (distance < sigma * 1.4)
        now = Registers(stale=U32)  # whether the particle has moved since its closest point was found
        with when(phase.equals(IN_FLIGHT) | phase.equals(REFLECTING)):
            yield from self._finish(contact, normal, now)
        is_beyond = now.stale.equals(0) & memory.phase.equals(SETTLING) & (contact.height < 0.0)
        with when(is_beyond & (sure | (distance < memory.sigma))):
            yield from self._mirror(contact, normal)
            now.stale = 1
        with when(phase.equals(SNAPPED)):
            # The snap was placed on the tangent plane.
            particle.at.x = particle.at.x - normal * contact.height
            yield Snap(memory.face)
            memory.phase, now.stale = LANDED, 1

        fresh, landed = now.stale.equals(0), phase.equals(LANDED)
        opens = landed & (self.tables.openings[memory.face].odds > 0.0) if particle.spec.steps.open_borders else None
        if opens is not None:
            sigma = where(opens, minimum(where(sigma > 0.0, sigma, memory.sigma), memory.sigma), sigma)
        sigma, height = self.limits.sigma(sigma), where(landed, 0.0, maximum(contact.height, 0.0))
        is_near = (sigma > 0.0) & (height < sigma * 1.4) & (sure | landed)
        stays = ~has_left(particle) if particle.spec.geometry.is_periodic else None
        is_near = is_near if stays is None else is_near & (stays | landed)
        memory.phase = where(fresh, where(is_near, IN_FLIGHT, FREE), memory.phase)
        with when(fresh & is_near):
            crossed, ring = memory.face, memory.ring
            memory.origin = normal * (height - contact.height) + particle.at.x
            memory.normal, memory.height, memory.sigma = normal, height, sigma
            memory.face, memory.ring = contact.face, contact.ring
            if opens is not None:
                with when(opens):
                    yield from self._take_a_side(crossed, ring)
            if particle.spec.reports_green_samples:
                yield from self._green_sample()
            particle.at.x = self._normals() * sigma + memory.origin
        self.is_clear = fresh & ~is_near if stays is None else fresh & ~is_near & stays

    def _normals(self) -> Vector:
        return Vector(self.particle.draw(NORMAL_ROW) for _ in self.particle.point)

    def _dip(self, sigma: Value) -> Value:
        """Return 2σ²E, which says how far a bridge dips below its ends."""
        return sigma * sigma * maximum(self.particle.draw(EXPONENTIAL_ROW), 0.0) * 2.0

    def _rate(self) -> Value:
        face = self.memory.face
        loss = self.tables.sinks[face].loss if self.particle.spec.sinks else 0.0
        return where(self.memory.phase.equals(REFLECTING), loss, self.tables.faces[face].rate)

    def _green_sample(self) -> Records:
        """Yield the end of another move, for a random share of the time, which counts unless it would have snapped.

        Its local time stands for that of a path which is absorbed on the way.
        """
        memory, share = self.memory, uniform(self.particle.rng.word())
        sigma, square = memory.sigma * sqrt(share), memory.sigma * memory.sigma * 0.5
        move = self._normals() * sigma
        push = _push(memory.height, move.dot(memory.normal) + memory.height, self._dip(sigma))
        counts = push * self._rate() <= self.particle.draw(EXPONENTIAL_ROW)
        sample = GreenSample(memory.normal * push + move + memory.origin, where(counts, square, 0.0), square * share)
        yield sample
        if self.particle.spec.reports_local_times and self.particle.spec.samples_every_step:
            yield LocalTime(memory.face, self.particle.absorbed_at(sample) * push)

    def _size(self, near: ClosestPoint) -> Value:
        """Return σ here, or 0 at a face that has a layer all over."""
        particle, contact = self.particle, near.nearest
        row, gap = particle.tables.sizes[contact.face], particle.tables.gaps[contact.face]
        size = minimum(maximum(row.slope * contact.along + row.first, row.min_sigma), row.cap)
        sigmas = GAP_SIGMAS if particle.spec.dimension == 2 else _GAP_SIGMAS_IN_SPACE
        size = minimum(size, maximum(near.other * (1 / sigmas), gap.least))
        if near.rim:
            size = minimum(size, maximum(near.rim.distance * (1 / _RIM_SIGMAS), near.rim.radius * gap.share))
        return size.to(F32)

    def _finish(self, contact: Contact, normal: Vector, now: Registers) -> Records:
        """Yield the records of the last move, and note whether it touched its face."""
        particle, memory = self.particle, self.memory
        y0, sigma, face, move = memory.height, memory.sigma, memory.face, particle.at.x - memory.origin
        # A move that ends nearer to another surface, or to the far side of a gap, takes its own face as flat.
        same = contact.ring.equals(memory.ring) & (normal.dot(memory.normal) > -0.5)
        y1 = where(same, contact.height, move.dot(memory.normal) + y0).to(F32)
        push, rate, counter = _push(y0, y1, dip := self._dip(sigma)), self._rate(), particle.counter(face)
        left = maximum(-particle.local_time.get(counter), 0.0)
        snaps, is_lost = push * rate > left, memory.phase.equals(REFLECTING) if particle.spec.sinks else None
        if particle.spec.reports_threshold_coins:
            landing, surprise = memory.normal * push + particle.at.x, snaps.to(F32) - one_minus_exp(push * rate)
            lost = None if is_lost is None else where(is_lost, 1.0, self.tables.sinks[face].lost)
            yield Coin(surprise, face, landing - memory.normal * (y1 + push), otherwise=landing, lost=lost)
        if particle.spec.reports_innovations:
            yield self._scatter(move, dip, rate)
        memory.phase, memory.mirrors = SETTLING, 0
        with when(~snaps):
            particle.local_time.add(push * rate, counter)
            particle.at.x = where(same, normal, memory.normal) * push + particle.at.x
            yield self._record(sigma * sigma * 0.5)
            yield LocalTime(face, push)
        with when(snaps):
            share = self._passage(y0 + left / rate, abs(y1 + left / rate), sigma)
            move = move * share + self._normals() * (sigma * sqrt(maximum(share - share * share, 0.0)))
            particle.at.x = move - memory.normal * (move.dot(memory.normal) + y0) + memory.origin
            yield self._record(sigma * sigma * 0.5 * share)
            yield LocalTime(face, left / rate)
            yield from self._snap(face, is_lost)
        now.stale = push > 0.0

    def _scatter(self, move: Vector, dip: Value, rate: Value) -> Scatter:
        """Return the free move, and what a flat face would have added to its height, which also has mean zero.

        With q snaps for each unit of local time, e^{−qℓ}(y + 1/q) is a martingale, where y is the height. After a
        crossing the move only reflects, from y = 0, so the height has the mean σ√(2/π).
        """
        memory, rise = self.memory, move.dot(self.memory.normal).to(F32)
        push = _push(memory.height, free := rise + memory.height, dip)
        lost = one_minus_exp(push * rate)
        extra = where(rate * memory.sigma > 0.1, push - lost * (free + push + 1.0 / rate), 0.0)
        extra = where(memory.phase.equals(REFLECTING), push - memory.sigma * _MEAN_HEIGHT, extra)
        return Scatter(memory.origin, move, memory.sigma * memory.sigma * 0.5, skew=memory.normal * extra)

    def _record(self, square: Value) -> StepRecord:
        origin = self.memory.origin
        return StepRecord(origin, square, PathIntegralMoments.of_bridge(self.particle.at.x - origin, square))

    def _snap(self, face: Value, is_lost: Value | None = None) -> Records:
        """A path that is sure to end does so at once. Any other snap waits for the next closest point."""
        particle, row = self.particle, self.particle.tables.faces[face]
        particle.redraw(face)
        self.memory.phase = SNAPPED
        ends = Destination(row.beyond).ends
        ends = ends & (row.rate >= ABSORBING) if particle.spec.reports_every_snap else ends
        with when(ends if is_lost is None else ends | is_lost):
            yield Absorption(face)

    def _mirror(self, contact: Contact, normal: Vector) -> Records:
        particle, memory = self.particle, self.memory
        yield LocalTime(contact.face, minimum(particle.local_time_left(contact.face), (contact.height * -2.0).to(F32)))
        snaps, gives_up = particle.spend(contact.height * -2.0, contact.face), memory.mirrors >= MOST_MIRRORS
        if particle.spec.reports_threshold_coins:
            surprise = particle.surprise(snaps, contact.height * -2.0, contact.face)
            yield Coin(surprise, contact.face, particle.at.x - normal * contact.height)
        mirrored = particle.at.x - normal * (contact.height * where(snaps, 1.0, 2.0))
        particle.at.x = where(gives_up & ~snaps, memory.origin, mirrored)
        memory.phase, memory.mirrors = where(gives_up, FREE, SETTLING), memory.mirrors + 1
        with when(snaps):
            memory.face, memory.ring = contact.face, contact.ring
            yield from self._snap(contact.face)

    def _take_a_side(self, crossed: Value, ring: Value) -> Records:
        """The particle has just come through the face `crossed`, which has no membrane. By chance it goes back."""
        particle, memory = self.particle, self.memory
        row, sigma = particle.tables.openings[crossed], memory.sigma
        size = minimum(sigma, row.min_sigma)
        bend = row.curvature * size * size / sigma * (math.sqrt(math.pi / 2) / 4)
        if particle.spec.sinks:
            sinks = self.tables.sinks[crossed]
            bend = (sinks.loss - sinks.far_loss) * sigma * (math.sqrt(math.pi / 2) / 4) + bend
        # On the side that it came from the height is in proportion to 1 − bend, and on this one to 1 + bend.
        total = (1.0 - bend) * row.odds + 1.0 + bend
        returns = uniform(particle.rng.word()) * total <= 1.0 + bend
        if particle.spec.reports_innovations:
            rise, surprise = memory.normal * (sigma * _MEAN_HEIGHT), returns.to(F32) - (1.0 + bend) / total
            back, ahead, lost = memory.origin - rise, memory.origin + rise, constant(0, F32)
            yield Coin(surprise, memory.face, back, constant(1, F32), ahead, share=0.0, lost=lost)
        memory.phase = REFLECTING
        with when(returns):
            memory.normal, memory.face, memory.ring = memory.normal * -1.0, crossed, ring
            particle.enter(row.region)

    def _passage(self, a: Value, b: Value, sigma: Value) -> Value:
        """Return when a bridge first meets a level that is a from its start and b from its end, as a share of its time.

        It is V/(1 + V) with V inverse Gaussian of mean a/b and shape a²/σ², drawn by the method of Michael, Schucany
        and Haas, in a form that is finite for a = 0 and b = 0.
        """
        a, b, z = a / sigma, b / sigma, self.particle.draw(NORMAL_ROW)
        w = z * z * 0.5 + 1e-20
        s = a * b + w + sqrt(w * (a * b * 2.0 + w))
        early = uniform(self.particle.rng.word()) * (a * b + s) <= s
        return where(early, a * a / (a * a + s), s / (b * b + s))


def _push(y0: Value, y1: Value, dip: Value) -> Value:
    return maximum((sqrt((y1 - y0) * (y1 - y0) + dip) - y0 - y1) * 0.5, 0.0)
