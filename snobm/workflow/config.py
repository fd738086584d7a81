"""This module holds the workflow's config, checked, and the cases of each study at its scale."""

import re
from collections.abc import Iterable
from contextlib import chdir
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..errors import InputError, suggest
from ..geometry import require_absorption
from ..io.mappings import read_mapping
from ..model import Positive, Problem, Strict, checked, to_count
from ..paper.parameters import Change, changes_in
from ..paper.studies import FlatWall, Robin, SingleTrap, ThreeTraps
from ..studies.cases import Case
from ..studies.scales import Scale
from ..studies.sweeps import Sweep
from ..validation.census import Census
from ..validation.checks import Check, Regions, Validation
from ..validation.experiments import Experiments
from ..validation.field_errors import FieldErrors
from ..validation.meshes import Meshes
from ..validation.straight_sides import StraightSides
from .shards import GOALS, goal_jobs

PAPER = ("robin", "single_trap", "three_traps")
VALIDATING = ("validation", "regions", "straight_sides", "meshes", "census", "experiments")
# The tables that each figure is drawn from. Every other study has a figure of its own name.
FIGURES = {
    "fig1": (),
    "fig2": (),
    "fig3": ("robin",),
    "fig4": ("single_trap",),
    "fig5": ("three_traps",),
    "flat_wall": ("flat_wall", "robin"),
    "work_precision": ("robin", "single_trap"),
}
_TAKEN = {*PAPER, *FIGURES, "validation", "claims", "fits", "all", "default"}
_RULES = (
    "walk_shard merge_shards solve_references measure_flat_wall tabulate_study judge_claims draw_figure write_report"
)


class Config(Strict):
    """These are the keys of the workflow's config."""

    scale: str
    device: Literal["auto", "cpu", "cuda"]
    seed: Annotated[int, Field(ge=0), BeforeValidator(to_count)]
    shard_seconds: Positive
    gpu_partition: str | None = None
    scales: dict[str, Scale]
    robin: Robin
    single_trap: SingleTrap
    three_traps: ThreeTraps
    flat_wall: FlatWall
    validation: Validation
    regions: Regions = Regions()
    straight_sides: StraightSides = StraightSides()
    meshes: Meshes = Meshes()
    census: Census = Census()
    experiments: Experiments = Experiments()
    fields: FieldErrors = FieldErrors()
    checks: dict[str, Check] = {}
    studies: dict[str, Sweep] = {}

    @field_validator("checks", "studies", mode="before")
    @classmethod
    def _named(cls, studies: Any) -> Any:
        if not isinstance(studies, dict):
            return {} if studies is None else studies
        for name in studies:
            # A name becomes a file, a target and part of a command line.
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", str(name)):
                raise ValueError(
                    f"{name!r} must be a letter, then up to 59 letters, digits, _ or -; a title can be any text"
                )
            if name in _TAKEN or name in _RULES.split():
                raise ValueError(f"the name {name!r} is taken")
        return {name: study for name, study in studies.items() if study is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scale not in self.scales:
            raise ValueError(f"scale: unknown scale {self.scale!r}; {suggest(self.scale, self.scales)}")
        for name in self.checks.keys() & self.studies.keys():
            raise ValueError(f"studies: the name {name!r} is taken")
        known = [*self.walked, *self.validating, "default"]
        for name in {*self.limits.steps, *(focus.study for focus in self.limits.focus)} - set(known):
            raise ValueError(f"scales.{self.scale}: unknown study {name!r}; {suggest(name, known)}")
        return self

    @property
    def limits(self) -> Scale:
        """Return the scale that is in use."""
        return self.scales[self.scale]

    @property
    def walked(self) -> list[str]:
        """Return the studies of the default run that have cases."""
        return [*PAPER, *self.checks, *self.studies]

    @property
    def validating(self) -> list[str]:
        """Return the studies of the target `validation`. One of the user's keeps its name, and ours then gives way."""
        return [name for name in VALIDATING if name not in self.walked]

    @property
    def further(self) -> list[str]:
        """Return all that the target `validation` makes: those studies, and one that has no cases."""
        return self.validating + ["fields"] * ("fields" not in self.walked)

    @property
    def figures(self) -> dict[str, tuple[str, ...]]:
        """Return each figure with the tables that it needs."""
        return FIGURES | {name: (name,) for name in [*self.checks, *self.studies]}

    @property
    def collisions(self) -> int:
        """Return how many collisions the flat wall gets at this scale."""
        return min(self.flat_wall.collisions, 100 * (self.limits.paths or self.flat_wall.collisions))

    @cached_property
    def _cases(self) -> dict[str, list[Case]]:
        return {}

    def cases(self, study: str) -> list[Case]:
        """Return a study's cases at this scale."""
        if study not in self._cases:
            section = "checks." if study in self.checks else "studies." if study in self.studies else ""
            with InputError.within(section + study):
                self._cases[study] = [self._scaled(study, case) for case in self._unscaled(study)]
        return self._cases[study]

    def job(self, study: str, run: str, span: str) -> list[Case]:
        """Return the cases that a job walks: those whose goals its span names, or else one of the run."""
        cases = self.cases(study)
        if run == GOALS:
            found = goal_jobs(cases, self.shard_seconds).get(span)
        else:
            found = [case for case in cases if case.paths and not case.goal and case.run == f"{study}/{run}"][:1]
        if not found:
            raise InputError(f"{study} has no run {run}: a problem file or the code changed while the workflow ran")
        return found

    def changes(self, study: str | None = None) -> list[Change]:
        """Return the parameters that are not as the paper states them, in one study or in all."""
        return [change for name in PAPER if study in (None, name) for change in changes_in(name, getattr(self, name))]

    def drawn(self, figure: str) -> list[Problem]:
        """Return the problems whose geometry a figure shows. The schematics have the traps at their largest."""
        three = self.three_traps
        usual, large = (
            three.problem(size, three.permeability, three.rate) for size in (three.epsilon, max(three.epsilons))
        )
        return {"fig1": [large], "fig2": [self.robin.problem(), large], "fig5": [usual]}.get(figure, [])

    def _unscaled(self, study: str) -> Iterable[Case]:
        if study == "validation":
            return self.validation.cases(self.limits, self.seed, [case for name in PAPER for case in self.cases(name)])
        if study in self.validating:
            return getattr(self, study).cases(self.limits, self.seed)
        return (self.checks.get(study) or self.studies.get(study) or getattr(self, study)).cases(self.limits)

    def _scaled(self, study: str, case: Case) -> Case:
        if not (case.ask or (case.options and case.options.max_time)):
            require_absorption(case.problem)
        return self.limits.scaled(replace(case, study=study, study_seed=self.seed))


def settings_from(file: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """Return a config file's keys, with these overrides."""
    return _merged(read_mapping(file), overrides)


def _merged(base: Any, overrides: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overrides, dict)):
        return overrides
    return base | {key: _merged(base.get(key), value) for key, value in overrides.items()}


def as_config(settings: dict[str, Any]) -> Config:
    """Return the config of these keys, or raise `InputError`."""
    return checked(Config, **settings)


def check_settings(settings: dict[str, Any]) -> Config:
    """Return the config, once its cases have been built too, so that no fault waits for a job.

    Our other validating ones are slow to draw.
    """
    with InputError.within("config"):
        config = as_config(settings)
        for study in [*config.walked, "validation"]:
            config.cases(study)
    return config


def read_config(folder: Path, overrides: dict[str, Any]) -> Config:
    """Return the checked config of the workflow in a folder."""
    settings = settings_from(folder / "config" / "config.yaml", overrides)
    with chdir(folder):
        return check_settings(settings)
