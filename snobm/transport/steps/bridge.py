"""Reflection by Brownian bridges, for faces that have no layer: flat ones, close spheres, and threshold laws.

Near such a face the particle makes a free Gaussian move of size σ = √(2D·dt). Given its distances y₀ and y₁ from the face
before and after, the least distance on the way is

    m = (y₀ + y₁ − √((y₁ − y₀)² + 2σ²E))/2,  E exponential,

and the local time is the push ℓ = max(0, −m). This is exact at a flat wall for any σ. Curvature k leaves an error of
order (kσ)², and σ is sized to hold that, and the error at corners, to the tolerance. y₁ comes from the next survey.

A move that still ends a depth o beyond some face is mirrored in it, and credited there with 2o, which is ℓ on average.

Where there is no membrane, a particle that touches the face takes a side, and then makes one move on it that only
reflects. The fluxes balance if the odds of a side are wD/E[ℓ], where E[ℓ] = σ√(2/π) − kσ²/4 on that side.
"""

import math

import numpy as np

from ...geometry import Arrangement
from ...jit import F32, U32, Registers, Value, Vector, maximum, minimum, sqrt, when, where
from ...tallies.feynman_kac import Stay
from ...tallies.phase import Sweep
from ..particle import ABSORBING, Particle
from ..periodic import has_left
from ..primitives.outlines import CORNERED, GAP_SIGMAS, least_size
from ..primitives.primitive import Primitive
from ..queries.primitives import Contact, Survey
from ..rng import uniform
from ..spec import ENDS, Tables, records
from ..variates.quantiles import EXPONENTIAL_ROW, NORMAL_ROW

# What is left to do of the last move. It is SETTLING while it may lie beyond a face, and LANDED just after a crossing.
FREE, IN_FLIGHT, REFLECTING, SETTLING, SNAPPED, LANDED = range(6)
MOST_MIRRORS = 64  # after which the move is undone
_GAP_SIGMAS_IN_SPACE = 5.0
_RIM_SIGMAS = 4.5  # from a cap's rim, where a move that strays over it misses an absorption
_IN_A_PULSE = 8  # the fewest moves
_MESH_SIGMAS = 12.0  # nothing would bring back a particle that jumped through a mesh


def bridge_tables(
    arrangement: Arrangement, primitives: list[Primitive], bridged: np.ndarray, rate: np.ndarray, tolerance: float
) -> Tables:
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
    """Of a primitive's own, and those of its region's faces that come close to another."""
    region, close = np.array([(p.side.region + 1, p.face.gap < 0.05 * p.face.size) for p in primitives]).T
    highest = np.zeros(region.max() + 1)
    np.maximum.at(highest, region, rate * close)
    return np.maximum(rate, highest[region])


def _openings(
    arrangement: Arrangement, primitives: list[Primitive], min_sigma: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The table for faces with no membrane, and the length over which absorption acts on either side of each."""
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
    return table, np.minimum(depth[here], depth[beyond])


class Bridge:
    def __init__(self, particle: Particle) -> None:
        self.particle, normal = particle, (F32,) * particle.spec.dimension
        self.memory = Registers(
            phase=U32, origin=particle.point, normal=normal, height=F32, sigma=F32, face=U32, ring=U32, mirrors=U32
        )

    @property
    def is_free(self) -> Value:
        return self.memory.phase.equals(FREE)

    def step(self, view: Survey, layered: Value | None, to_mesh: Value | None) -> Value:
        """Finish the last move and begin the next. Returns the lanes that should take a ball or a layer.

        `layered` is where a face that has bridges offers a layer too.
        """
        particle, memory, contact = self.particle, self.memory, view.nearest
        normal, sigma, phase = contact.normal, self._size(view), memory.phase
        sigma = sigma if to_mesh is None else minimum(sigma, to_mesh.to(F32) * (1 / _MESH_SIGMAS))
        sigma = sigma if layered is None else where(layered, 0.0, sigma)
        sure = (abs(contact.height) <= (view.room if view.clear is None else view.clear)) | (view.room < sigma * 1.4)
        now = Registers(stale=U32)  # whether the particle has moved since the survey
        with when(phase.equals(IN_FLIGHT) | phase.equals(REFLECTING)):
            now.stale = self._finish(contact, normal)
        with when(
            now.stale.equals(0)
            & memory.phase.equals(SETTLING)
            & (contact.height < 0.0)
            & (sure | (view.room < memory.sigma))
        ):
            self._mirror(contact, normal)
            now.stale = 1
        with when(phase.equals(SNAPPED)):
            # The snap was placed on the tangent plane.
            particle.at.x = particle.at.x - normal * contact.height
            particle.snap(memory.face)
            memory.phase, now.stale = LANDED, 1

        fresh, landed = now.stale.equals(0), phase.equals(LANDED)
        opens = landed & (particle.tables.openings[memory.face].odds > 0.0) if particle.spec.has("openings") else None
        if opens is not None:
            sigma = where(opens, minimum(where(sigma > 0.0, sigma, memory.sigma), memory.sigma), sigma)
        if particle.deadline:
            sigma = minimum(sigma, sqrt(particle.deadline.square() * 2.0))
        if track := particle.sweeps:
            assert particle.deadline
            brief = sqrt(particle.deadline.at.limit * (2 / _IN_A_PULSE) / particle.at.inverse_diffusivity)
            sigma = where(track.in_pulse, minimum(sigma, minimum(brief, track.reach() * 0.6)), sigma)
        height = where(landed, 0.0, maximum(contact.height, 0.0))
        near = (sigma > 0.0) & (height < sigma * 1.4) & (sure | landed)
        stays = ~has_left(particle) if particle.spec.has("period") else None
        near = near if stays is None else near & (stays | landed)
        memory.phase = where(fresh, where(near, IN_FLIGHT, FREE), memory.phase)
        with when(fresh & near):
            crossed, ring = memory.face, memory.ring
            memory.origin = normal * (height - contact.height) + particle.at.x
            memory.normal, memory.height, memory.sigma, memory.face, memory.ring = (
                normal,
                height,
                sigma,
                contact.face,
                contact.ring,
            )
            if opens is not None:
                with when(opens):
                    self._take_a_side(crossed, ring)
            if particle.score and particle.score.probes:
                particle.score.probe(self._stay())
            particle.at.x = self._normals() * sigma + memory.origin
        return fresh & ~near if stays is None else fresh & ~near & stays

    def _normals(self) -> Vector:
        return Vector(self.particle.draw(NORMAL_ROW) for _ in self.particle.point)

    def _push(self, y0: Value, y1: Value, sigma: Value) -> Value:
        spread = sigma * sigma * maximum(self.particle.draw(EXPONENTIAL_ROW), 0.0) * 2.0
        return maximum((sqrt((y1 - y0) * (y1 - y0) + spread) - y0 - y1) * 0.5, 0.0)

    def _rate(self) -> Value:
        return where(self.memory.phase.equals(REFLECTING), 0.0, self.particle.tables.faces[self.memory.face].rate)

    def _stay(self) -> Stay:
        """Another move, for a random share of the time, at a flat face. It counts unless it would have snapped."""
        memory, share = self.memory, uniform(self.particle.rng.word())
        sigma, square = memory.sigma * sqrt(share), memory.sigma * memory.sigma * 0.5
        move = self._normals() * sigma
        push = self._push(memory.height, move.dot(memory.normal) + memory.height, sigma)
        counts = push * self._rate() <= self.particle.draw(EXPONENTIAL_ROW)
        return Stay(memory.normal * push + move + memory.origin, where(counts, square, 0.0), square * share)

    def _size(self, view: Survey) -> Value:
        """σ here, or 0 at a face that has a layer all over."""
        particle, contact = self.particle, view.nearest
        row, gap = particle.tables.sizes[contact.face], particle.tables.gaps[contact.face]
        size = minimum(maximum(row.slope * contact.along + row.first, row.min_sigma), row.cap)
        sigmas = GAP_SIGMAS if particle.spec.dimension == 2 else _GAP_SIGMAS_IN_SPACE
        size = minimum(size, maximum(view.other * (1 / sigmas), gap.least))
        if view.edge is not None and view.edge_radius is not None:
            size = minimum(size, maximum(view.edge * (1 / _RIM_SIGMAS), view.edge_radius * gap.share))
        return size.to(F32)

    def _finish(self, contact: Contact, normal: Vector) -> Value:
        """Returns whether the move touched its face."""
        particle, memory = self.particle, self.memory
        y0, sigma, face, move = memory.height, memory.sigma, memory.face, particle.at.x - memory.origin
        # A move that ends nearer to another surface, or to the far side of a gap, takes its own face as flat.
        same = contact.ring.equals(memory.ring) & (normal.dot(memory.normal) > -0.5)
        y1 = where(same, contact.height, move.dot(memory.normal) + y0).to(F32)
        push, rate, counter = self._push(y0, y1, sigma), self._rate(), particle.counter(face)
        left = maximum(-particle.local_time.get(counter), 0.0)
        snaps = push * rate > left
        memory.phase, memory.mirrors = SETTLING, 0
        with when(~snaps):
            particle.local_time.add(push * rate, counter)
            particle.at.x = where(same, normal, memory.normal) * push + particle.at.x
            self._elapse(sigma * sigma * 0.5)
        with when(snaps):
            share = self._passage(y0 + left / rate, abs(y1 + left / rate), sigma)
            move = move * share + self._normals() * (sigma * sqrt(maximum(share - share * share, 0.0)))
            particle.at.x = move - memory.normal * (move.dot(memory.normal) + y0) + memory.origin
            self._elapse(sigma * sigma * 0.5 * share)
            self._snap(face)
        return push > 0.0

    def _elapse(self, square: Value) -> None:
        particle, origin = self.particle, self.memory.origin
        sweep = Sweep(origin, (particle.at.x - origin) * (square * 0.5), square * square * square * (1 / 6))
        particle.elapse(square, sweep if particle.sweeps else None)

    def _snap(self, face: Value) -> None:
        """A path that is sure to end does so at once. Any other snap waits for the next survey."""
        particle, row = self.particle, self.particle.tables.faces[face]
        particle.redraw(face)
        self.memory.phase = SNAPPED
        ends = row.beyond >= ENDS
        if particle.spec.has("scoring"):  # a field may have idle snaps, and a flux to read at each
            ends = ends & (row.rate >= ABSORBING)
        with when(ends):
            particle.end(row.beyond - ENDS, particle.time.get(), face)

    def _mirror(self, contact: Contact, normal: Vector) -> None:
        particle, memory = self.particle, self.memory
        snaps, gives_up = particle.spend(contact.height * -2.0, contact.face), memory.mirrors >= MOST_MIRRORS
        mirrored = particle.at.x - normal * (contact.height * where(snaps, 1.0, 2.0))
        particle.at.x = where(gives_up & ~snaps, memory.origin, mirrored)
        memory.phase, memory.mirrors = where(gives_up, FREE, SETTLING), memory.mirrors + 1
        with when(snaps):
            memory.face, memory.ring = contact.face, contact.ring
            self._snap(contact.face)

    def _take_a_side(self, crossed: Value, ring: Value) -> None:
        """The particle has just come through the face `crossed`, which has no membrane. By chance it goes back."""
        particle, memory = self.particle, self.memory
        row, sigma = particle.tables.openings[crossed], memory.sigma
        size = minimum(sigma, row.min_sigma)
        bend = row.curvature * size * size / sigma * (math.sqrt(math.pi / 2) / 4)
        # On the side that it came from E[ℓ] is in proportion to 1 − bend, and on this one to 1 + bend.
        returns = uniform(particle.rng.word()) * ((1.0 - bend) * row.odds + 1.0 + bend) <= 1.0 + bend
        memory.phase = REFLECTING
        with when(returns):
            memory.normal, memory.face, memory.ring = memory.normal * -1.0, crossed, ring
            particle.enter(row.region)

    def _passage(self, a: Value, b: Value, sigma: Value) -> Value:
        """When a bridge first meets a level that is a from its start and b from its end, as a share of its time.

        It is V/(1 + V) with V inverse Gaussian of mean a/b and shape a²/σ², drawn by the method of Michael, Schucany
        and Haas, in a form that is finite for a = 0 and b = 0.
        """
        a, b, z = a / sigma, b / sigma, self.particle.draw(NORMAL_ROW)
        w = z * z * 0.5 + 1e-20
        s = a * b + w + sqrt(w * (a * b * 2.0 + w))
        early = uniform(self.particle.rng.word()) * (a * b + s) <= s
        return where(early, a * a / (a * a + s), s / (b * b + s))
