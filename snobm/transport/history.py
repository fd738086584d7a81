"""A history acts on the records of a particle's steps, and shows them to the tallies."""

from collections.abc import Callable, Iterable

from ..jit import F32, U32, Value, constant, when, where
from .core import (
    ENDED,
    Absorption,
    Coin,
    Destination,
    End,
    Event,
    GreenSample,
    Limits,
    LocalTime,
    Particle,
    Record,
    Rest,
    Scatter,
    Snap,
    StepRecord,
    Wrap,
)
from .resetting import Resets
from .tally import Tally
from .variates import uniform


class History:
    """A history passes a particle's time, decides its snaps, fires its event, resets it and ends it."""

    def __init__(self, particle: Particle) -> None:
        self.particle, spec = particle, particle.spec
        self.event: Event | None = spec.event.kind(particle, *spec.event.options) if spec.event else None
        self.tallies: list[Tally] = [part.kind(particle, self.event, *part.options) for part in spec.tallies]
        self.resets = Resets(particle) if spec.resets else None
        self.limits = Limits(spec.dimension, self.event, [tally.limit for tally in self.tallies])

    def begin(self) -> None:
        """Begin a path, once the particle is at its start."""
        self.particle.begin()
        if self.event:
            self.event.begin()
        if self.resets:
            self.resets.begin()
        self._tell(Tally.on_start)

    def finish(self) -> None:
        """Let the tallies write their readings."""
        self._tell(Tally.on_finish)

    def follow(self, records: Iterable[Record]) -> None:
        """Act on each record as its step yields it, and so in the lanes that it is for."""
        for record in records:
            match record:
                case StepRecord():
                    self._elapse(record)
                case Snap():
                    self._snap(record)
                case Absorption(face):
                    self._end(self._sink(face), End(face))
                case GreenSample():
                    self._tell(Tally.on_green_sample, record)
                case LocalTime():
                    self._tell(Tally.on_local_time, record)
                case Scatter():
                    self._tell(Tally.on_scatter, record)
                case Coin():
                    self._tell(Tally.on_coin, record)
                case Wrap():
                    self._tell(Tally.on_wrap, record)
                case Rest() if self.event:
                    self._fire(self.event)
        if self.resets:
            self.resets.restart(lambda: self._tell(Tally.on_reset))

    def _tell(self, hook: Callable[..., None], *arguments: object) -> None:
        for tally in self.tallies:
            getattr(tally, hook.__name__)(*arguments)

    def _end(self, outcome: Value, end: End, time: Value | None = None) -> None:
        path = self.particle.path
        time = self.particle.time.get() if time is None else time
        with when(ends := self.particle.is_walking):
            self._tell(Tally.on_end, end)
        path.final_time, path.status = where(ends, time, path.final_time), where(ends, outcome + ENDED, path.status)

    def _elapse(self, record: StepRecord) -> None:
        """The particle is absorbed on the way if γ times the duration passes its occupation threshold."""
        particle, at = self.particle, self.particle.at
        duration = record.scaled_time.to(F32) * at.inverse_diffusivity
        if self.resets:
            duration, record.is_reset = self.resets.cut(duration)
        record.duration = record.time_alive = duration
        if particle.spec.absorbs:
            region, rate = at.region, at.absorption
            left = -particle.occupation.get(region)
            is_absorbed = record.is_absorbed = particle.is_absorbed_within(duration)
            lived = where(left > 0.0, left / rate, 0.0)
            record.time_alive = where(is_absorbed, lived, duration)
        self._tell(Tally.on_step, record)
        if particle.spec.absorbs:
            with when(is_absorbed):
                self._end(particle.tables.regions[region].outcome, End(), particle.time.get() + lived)
            particle.occupation.add(rate * duration, region)
        if self.event:
            self.event.advance(duration)
        particle.time.add(duration)
        if self.resets:
            self.resets.advance(duration, record.is_reset)

    def _snap(self, snap: Snap) -> None:
        particle, row = self.particle, self.particle.tables.faces[snap.face]
        self._tell(Tally.on_snap, snap)
        chance = row.switch if snap.chance is None else snap.chance
        snap.has_crossed = uniform(particle.rng.word()) <= chance
        if particle.spec.reports_innovations:
            surprise, certain = snap.has_crossed.to(F32) - chance, constant(1, F32)
            self._tell(Tally.on_coin, Coin(surprise, snap.face, particle.at.x, certain, share=0.0))
        beyond = Destination(row.beyond)
        if particle.spec.sinks:
            beyond = Destination(where(self._is_lost(snap), Destination.ending(self._sink(snap.face)).word, row.beyond))
        with when(snap.has_crossed & beyond.ends):
            self._end(beyond.outcome, End(snap.face))
        particle.enter(where(snap.has_crossed & ~beyond.ends, beyond.region, particle.at.region))

    def _is_lost(self, snap: Snap) -> Value:
        """Decide whether a snap that acts ends the path. To a guide, an end is worth a crossing and then the rest."""
        particle = self.particle
        chance = particle.tables.sinks[snap.face].lost if snap.lost is None else snap.lost
        is_lost = uniform(particle.rng.word()) <= chance
        if particle.spec.reports_innovations:
            surprise, certain = where(snap.has_crossed, is_lost.to(F32) - chance, 0.0), constant(1, F32)
            for own, lost in [(surprise, certain), (-surprise, constant(0, F32))]:
                self._tell(Tally.on_coin, Coin(own, snap.face, particle.at.x, certain, share=0.0, lost=lost))
        return is_lost

    def _sink(self, face: Value) -> Value:
        """Return the outcome of a path that ends at a face."""
        if not self.particle.spec.sinks:
            return Destination(self.particle.tables.faces[face].beyond).outcome
        row = self.particle.tables.sinks[face]
        outcome, luck = row.outcome_0, uniform(self.particle.rng.word())
        for k in range(1, self.particle.spec.sinks):
            outcome = where(luck > getattr(row, f"from_{k}"), getattr(row, f"outcome_{k}"), outcome)
        return outcome

    def _fire(self, event: Event) -> None:
        with when(is_due := event.is_due()):
            stage, span, ends = event.state.stage, event.state.span, event.fire()
            self._tell(Tally.on_event, stage)
            with when(is_due if ends is None else ends):
                self._end(constant(0, U32), End(by_event=True), span if ends is None else None)
