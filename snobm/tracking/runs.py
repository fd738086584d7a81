"""A run of the benchmarks is stored as each kernel's ratio to the baseline, with its commit and its machine."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import AwareDatetime, BaseModel, ValidationError

from .._version import __version__
from ..backends.machine_code import processor_name
from ..errors import InputError
from ..files import PROJECT, write_text
from ..model import NonNegative, Positive
from ..provenance import commit, git, machine, short

BASELINE, FORMAT = "baseline", 1
_QUICKEST = 0.05  # the quantile of its turns at which a kernel is timed
FOLDER, PUBLISHED = Path("results/benchmarks"), Path("reports/published/benchmarks.json")


class Ratio(BaseModel):
    """This is the time of a kernel's path over that of a step of the baseline."""

    value: Positive
    stderr: NonNegative


class Run(BaseModel):
    """This is one run of the benchmarks."""

    format: Literal[1] = 1
    kind: Literal["benchmarks"] = "benchmarks"
    version: str = __version__
    commit: str | None
    date: AwareDatetime
    machine: str | None
    baseline_seconds: Positive  # of a step
    ratios: dict[str, Ratio]

    def __str__(self) -> str:
        return f"{short(self.commit)} of {self.date:%Y-%m-%d %H:%M} UTC"


def measure(suite: Path, log: Path) -> Run:
    """Run a suite of pytest-benchmark, whose own output goes to the log, and return what it found."""
    with tempfile.TemporaryDirectory() as folder, log.open("w") as output:
        # An empty config keeps out the settings of any project that the suite lies in.
        (settings := Path(folder, "pytest.ini")).touch()
        flags = [
            "-qx",
            "-c",
            str(settings),
            "--import-mode=importlib",
            "--benchmark-quiet",
            f"--benchmark-json={folder}/raw",
        ]
        # The settings of another pytest, such as that it runs in parallel, would turn the timing off.
        own = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        command = [sys.executable, "-B", "-m", "pytest", *flags, str(suite)]
        done = subprocess.run(command, stdout=output, stderr=output, env=own)
        if done.returncode:
            raise OSError(f"the benchmarks failed; see {log}")
        run = from_pytest(json.loads(Path(folder, "raw").read_text()))
    return run.model_copy(update={"commit": commit(), "machine": f"{machine()}, {processor_name()}"})


def _undisturbed(turns: list[tuple[float, int, int]]) -> tuple[float, float]:
    """Return the seconds of a step while nothing disturbs the machine, and their relative standard error.

    Each turn has its seconds, paths and steps. A busy neighbour slows the kernels more than the baseline, so only the
    quickest turns count. The error of that quantile is read off its rank.
    """
    seconds, _, steps = np.transpose(turns)
    spread = math.sqrt(_QUICKEST * (1 - _QUICKEST) / len(turns))
    low, found, high = np.quantile(seconds / steps, np.clip(_QUICKEST + spread * np.array([-1, 0, 1]), 0, 1))
    return found, (high - low) / 2 / found


def from_pytest(saved: dict[str, Any]) -> Run:
    """Return the run whose timings pytest-benchmark saved, on a machine that is not known."""
    turns, ratios = defaultdict(list), {}
    for timing in saved["benchmarks"]:
        if "steps" in (told := timing["extra_info"]):
            turns[told["name"]].append((timing["stats"]["min"], told["paths"], told["steps"]))
    unit, of_unit = _undisturbed(turns.pop(BASELINE))
    for name, own in turns.items():
        (step, error), (_, paths, steps) = _undisturbed(own), np.sum(own, axis=0)
        ratio = step * steps / paths / unit
        ratios[name] = Ratio(value=float(f"{ratio:.4g}"), stderr=float(f"{ratio * math.hypot(error, of_unit):.2g}"))
    date = datetime.fromisoformat(saved["datetime"]).astimezone(UTC).replace(microsecond=0)
    made_from = saved.get("commit_info", {}).get("id")
    return Run(commit=made_from, date=date, machine=None, baseline_seconds=float(f"{unit:.4g}"), ratios=ratios)


def store(run: Run) -> Path:
    """Write a run among the others of this folder, and return its file."""
    file = FOLDER / f"{run.date:%Y-%m-%dT%H%M%S}-{short(run.commit)}.json"
    write_text(file, run.model_dump_json(indent=1) + "\n")
    return file


def read_run(file: Path) -> Run:
    """Return a stored run. A file that pytest-benchmark saved itself will do too."""
    with InputError.within(file):
        return _parsed(file.read_bytes())


def _parsed(text: str | bytes) -> Run:
    try:
        data = json.loads(text)
        if (found := data.get("format", FORMAT)) <= FORMAT:
            return from_pytest(data) if "benchmarks" in data else Run(**data)
    except (ValidationError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError("is damaged, or is not a run of snobm's benchmarks") from None
    raise InputError(f"has format {found}, but this snobm reads up to {FORMAT}; upgrade snobm")


def local_files() -> list[Path]:
    """Return the files of the runs that were made in this folder, oldest first."""
    return sorted(FOLDER.glob("*.json"))


def published_file() -> Path:
    """Return the file of the published run, which is this folder's or else the package's own."""
    return PUBLISHED if PUBLISHED.exists() else PROJECT / PUBLISHED


def published_runs() -> list[Run]:
    """Return the published run and those that its file held in earlier commits, oldest first."""
    file = published_file()
    runs, top = [read_run(file)] if file.exists() else [], file.resolve().parents[2]
    for name in (git(top, "log", "--format=%H", "--", PUBLISHED.as_posix()) or "").split():
        with suppress(InputError):  # the past cannot be mended
            runs.append(_parsed(git(top, "show", f"{name}:{PUBLISHED.as_posix()}") or ""))
    return in_order(runs)


def in_order(runs: list[Run]) -> list[Run]:
    """Return each of some runs once, oldest first."""
    return sorted({(run.date, run.machine): run for run in reversed(runs)}.values(), key=lambda run: run.date)
