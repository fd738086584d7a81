"""Reflection by Brownian bridges, for boundaries that have no layer: sides, close circles, and threshold laws.

Near such a boundary the walker makes a free Gaussian move of size σ = √(2D·dt). Given its distances y₀ and y₁ from the
boundary before and after, the least distance on the way is

    m = (y₀ + y₁ − √((y₁ − y₀)² + 2σ²E))/2,  E exponential,

and the local time is the push ℓ = max(0, −m). This is exact at a flat wall for any σ. Curvature k leaves an error of
order (kσ)², and σ is sized to hold that, and the error at corners, to the tolerance. y₁ comes from the next survey.
"""

from ..lanes import F32, U32, Registers, Value, Vector, maximum, minimum, sqrt, when, where
from .geometry import Contact, Survey
from .layout import EXPONENTIAL_ROW, GAP_SIGMAS, NORMAL_ROW
from .streams import uniform
from .walker import Walker


class Bridge:
    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        # The move in flight; sigma is 0 if there is none, and −1 if it ended in a snap.
        normal = (F32,) * walker.variant.dimension
        self.memory = Registers(origin=walker.point, normal=normal, height=F32, sigma=F32, piece=U32, shape=U32)

    def step(self, view: Survey) -> Value:
        """Finish the move in flight and begin the next. Returns the lanes that should take a ball or a layer."""
        walker, memory, contact = self.walker, self.memory, view.nearest
        side = where(walker.inside, -1.0, 1.0)
        distance, normal = contact.height * side, contact.offset * (side / contact.length)
        landed = (memory.sigma < 0.0) & contact.shape.equals(memory.shape)
        now = Registers(moved=U32)  # whether the survey is out of date
        with when(memory.sigma > 0.0):
            now.moved = self._finish(contact, distance, normal)
        sure = abs(distance) <= (view.room if view.clear is None else view.clear)

        # A move past a sharp corner can leave a walker nearer to another shape than to the trap that it is in.
        lost = now.moved.equals(0) & sure & walker.inside & contact.shape.differs(walker.at.region)
        with when(lost):
            walker.at.x, memory.sigma, now.moved = memory.origin - memory.normal * memory.height, -1.0, 1

        fresh, sigma = now.moved.equals(0), self._size(view)
        height = where(landed, 0.0, maximum(distance, 0.0))
        near = (sigma > 0.0) & (height < sigma * 1.4) & (sure | (view.room < sigma * 1.4) | landed)
        memory.sigma = where(fresh, where(near, sigma, 0.0), memory.sigma)
        with when(fresh & near):
            memory.origin = normal * (height - distance) + walker.at.x
            memory.normal, memory.height, memory.piece, memory.shape = normal, height, contact.piece, contact.shape
            walker.at.x = self._normals() * sigma + memory.origin
        return fresh & ~near

    def _normals(self) -> Vector:
        return Vector(self.walker.draw(NORMAL_ROW) for _ in self.walker.point)

    def _size(self, view: Survey) -> Value:
        """σ here, or 0 at a face that has a layer."""
        walker, contact = self.walker, view.nearest
        row = walker.tables.sizes[walker.face(contact.piece)]
        size = minimum(maximum(row.slope * contact.along + row.first, row.floor), row.cap)
        return minimum(size, view.other * (1 / GAP_SIGMAS)).to(F32)

    def _finish(self, contact: Contact, distance: Value, normal: Vector) -> Value:
        """Returns whether the move touched the boundary."""
        walker, memory = self.walker, self.memory
        y0, sigma, shape, move = memory.height, memory.sigma, memory.shape, walker.at.x - memory.origin
        same = contact.shape.equals(shape)  # a rare long move ends nearer to another shape: take this one as flat
        y1 = where(same, distance, move.dot(memory.normal) + y0).to(F32)
        spread = sigma * sigma * maximum(walker.draw(EXPONENTIAL_ROW), 0.0) * 2.0
        push = maximum((sqrt((y1 - y0) * (y1 - y0) + spread) - y0 - y1) * 0.5, 0.0)
        rate = walker.tables.faces[walker.face(memory.piece)].rate
        left = maximum(-walker.local_time.get(shape), 0.0)
        snaps = push * rate > left
        memory.sigma = 0.0
        with when(~snaps):
            walker.local_time.add(push * rate, shape)
            walker.at.x = where(same, normal, memory.normal) * push + walker.at.x
            walker.elapse(sigma * sigma * 0.5)
        with when(snaps):
            share = self._passage(y0 + left / rate, abs(y1 + left / rate), sigma)
            move = move * share + self._normals() * (sigma * sqrt(maximum(share - share * share, 0.0)))
            walker.at.x = move - memory.normal * (move.dot(memory.normal) + y0) + memory.origin
            walker.elapse(sigma * sigma * 0.5 * share)
            walker.redraw(shape)
            walker.snap(memory.piece, shape)
            memory.sigma = -1.0
        return push > 0.0

    def _passage(self, a: Value, b: Value, sigma: Value) -> Value:
        """When a bridge first meets a level that is a from its start and b from its end, as a share of its time.

        It is V/(1 + V) with V inverse Gaussian of mean a/b and shape a²/σ², drawn by the method of Michael, Schucany
        and Haas, in a form that is finite for a = 0 and b = 0.
        """
        a, b, z = a / sigma, b / sigma, self.walker.draw(NORMAL_ROW)
        w = z * z * 0.5 + 1e-20
        s = a * b + w + sqrt(w * (a * b * 2.0 + w))
        early = uniform(self.walker.stream.word()) * (a * b + s) <= s
        return where(early, a * a / (a * a + s), s / (b * b + s))
