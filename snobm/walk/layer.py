"""The layer method: cross a ball, or a whole layer beside a circle or sphere, in one draw.

A layer is the shell between a boundary of radius R and a radius R·e^{±h}, cut into equal cells in ln r. One step

1. moves to a neighbouring level, by the exact harmonic odds, in the mean time that this takes;
2. from there leaves through the top or snaps, with the odds and the law of time of `prepare.shells`;
3. turns by the diffusion that the clock ∫D dt/r² allows. The clock is drawn with the time's own random word.

Boundaries that have no layer are met by `bridge.Bridge`.
"""

from dataclasses import dataclass

from ..lanes import F32, U32, Registers, Value, Vector, log, maximum, minimum, rotation, sqrt, when, where
from . import directions
from .bridge import Bridge
from .geometry import Contact, Survey, survey
from .layout import BALL_ROW, EXPONENTIAL_ROW, LEVELS, NORMAL_ROW, TIERS
from .streams import quantile, quantile_bin, uniform
from .walker import Walker

_TURNS_PER_RADIAN = 0.15915494309189535


@dataclass
class Layer:
    """A layer that the walker might cross."""

    contact: Contact
    reach: Value  # from the boundary to the top, positive towards the bulk
    row: Value
    cell: Value  # a cell's width in ln r, negative inwards
    per_cell: Value
    worth: Value  # about 4 times its mean time, to set against a ball's squared radius


class LayerWalk:
    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.bridge = Bridge(walker) if walker.variant.bridges else None
        self.memory = self.bridge.memory if self.bridge else Registers()

    def step(self) -> None:
        view = survey(self.walker)
        move = self._ball_or_layer if self.walker.variant.layers else self._ball
        if self.bridge:
            with when(self.bridge.step(view)):
                move(view)
        else:
            move(view)

    def _ball(self, view: Survey) -> None:
        walker = self.walker
        walker.at.x = directions.isotropic(walker.stream, walker.variant.dimension) * view.room + walker.at.x
        walker.elapse(view.room * view.room * walker.draw(BALL_ROW))

    def _best_layer(self, view: Survey) -> Layer:
        walker = self.walker
        # Young paths keep to short layers, where time and clock go hand in hand; see `prepare.layers`.
        tall = (walker.time.get() >= walker.settings.age).to(U32)
        options = []
        for contact, weight in [(view.wall if walker.variant.wall == "round" else None, 2.0), (view.piece, 1.0)]:
            if contact:
                entry = walker.tables.layers[walker.face(contact.piece) * TIERS + tall]
                worth = (entry.reach * entry.reach - contact.height * contact.height) * weight
                if view.clear is not None:  # the tree may offer a trap other than the one that the walker is in
                    worth = where(walker.inside & contact.shape.differs(walker.at.region), 0.0, worth)
                options.append(Layer(contact, entry.reach, entry.row, entry.cell, entry.per_cell, worth))
        return options[0] if len(options) == 1 else where(options[0].worth > options[1].worth, *options)

    def _ball_or_layer(self, view: Survey) -> None:
        walker, tables, room = self.walker, self.walker.tables, view.room
        layer = self._best_layer(view)
        contact = layer.contact
        time_word, angle_word = walker.stream.word(), walker.stream.word()

        # Radii carry the sign of `length`, which is negative at the wall.
        radius, inverse = contact.length - contact.height, 1.0 / contact.length
        cell = layer.cell
        height = minimum(maximum(-log(radius * inverse) * layer.per_cell, 0.0), LEVELS - 1e-4)
        height = where(abs(contact.height) < abs(radius) * 2e-6 + walker.settings.blur, 0.0, height)
        level = height.to(U32)
        odds, hop_clock, hop_time = _hop(height - level.to(F32), cell, walker.variant.dimension)
        squared_radius = (contact.length * contact.length).to(F32)
        hop_time = hop_time * squared_radius
        # The hop's time is its mean, so it waits until the spread that this ignores is small beside the path's age.
        age, scale = walker.time.get(), cell * walker.at.slowness
        crosses = (layer.worth > room * room) & (hop_time * squared_radius * (scale * scale) <= age * age * 2e-4)

        spare_bits = ((time_word & 0xFF) << 8) | (angle_word & 0xFF)
        level = level + (spare_bits.to(F32) + 0.5 < odds * 65536.0).to(U32)
        row = layer.row + level * 2
        chance = tables.chances[row]  # of a snap, or if negative of an escape: whichever is the smaller
        snaps = crosses & ((uniform(walker.stream.word()) <= abs(chance)) ^ (chance < 0.0))
        index, offset = quantile_bin(where(crosses, row + snaps.to(U32), BALL_ROW), time_word)
        line = tables.quantiles[index]
        unit_time = line.slope * offset + line.value
        direction = self._turn(crosses, contact.offset * inverse, line.clock + hop_clock, angle_word)

        base = where(crosses, walker.at.x - contact.offset, walker.at.x)
        walker.at.x = direction * where(crosses, where(snaps, radius, radius + layer.reach), room) + base
        walker.elapse(where(crosses, radius * radius * unit_time + hop_time, room * room * unit_time))
        with when(snaps):
            walker.snap(contact.piece, contact.shape)

    def _turn(self, crosses: Value, normal: Vector, clock: Value, word: Value) -> Vector:
        """The direction from the centre: of the layer after diffusing for `clock`, or of the ball, which is uniform."""
        walker, dimension = self.walker, self.walker.variant.dimension
        axis = where(crosses, normal, directions.first_axis(dimension))
        if dimension == 2:
            angle = sqrt(clock * (2 * _TURNS_PER_RADIAN**2)) * quantile(walker.tables.quantiles, NORMAL_ROW, word)
            return directions.turned(axis, rotation(where(crosses, angle, directions.turns(word))))
        polar = walker.stream.word()
        exponential = quantile(walker.tables.quantiles, EXPONENTIAL_ROW, polar)
        diffused = directions.diffused_haversine(walker.tables.sphere, clock, exponential)
        haversine = where(crosses, diffused, directions.isotropic_haversine(polar))
        return directions.tilted(axis, haversine, rotation(directions.turns(word)))


def _hop(f: Value, cell: Value, dimension: int) -> tuple[Value, Value, Value]:
    """From a share f of the way up a cell of signed width Δ in ln r: the upper level's odds, and the mean clock and
    mean time/r² to either. In 3D ln r has unit drift, so the odds are (1 − e^{−fΔ})/(1 − e^{−Δ}). All to order Δ³."""
    spread, skew = (f - f * f) * 0.5, (1.0 - f * 2.0) * cell
    if dimension == 3:
        spread = spread * (skew * (1 / 6) + 1.0)
    clock = spread * (cell * cell)
    return spread * cell + f if dimension == 3 else f, clock, clock * (skew * (2 / 3) + 1.0)
