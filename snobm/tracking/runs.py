"""A run of the benchmarks is stored as each kernel's ratios to the baseline, with its commit and its machine."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from .._version import __version__
from ..backends.machine_code import processor_name
from ..errors import InputError
from ..files import PROJECT, write_text
from ..model import Positive
from ..provenance import commit, git, machine, short

BASELINE, FORMAT = "baseline", 1
FOLDER, PUBLISHED = Path("results/benchmarks"), Path("reports/published/benchmarks.json")


class Run(BaseModel):
    """This is one run. A ratio is the time of a kernel's path over that of a step of the baseline, in one turn."""

    format: Literal[1] = 1
    kind: Literal["benchmarks"] = "benchmarks"
    version: str = __version__
    commit: str | None
    date: datetime
    machine: str | None
    baseline_seconds: Positive  # of a step
    ratios: dict[str, Annotated[list[Positive], Field(min_length=1)]]

    def __str__(self) -> str:
        return f"{short(self.commit)} of {self.date:%Y-%m-%d %H:%M} UTC"


def measure(suite: Path, log: Path) -> Run:
    """Run a suite of pytest-benchmark, whose own output goes to the log, and return what it found."""
    with tempfile.TemporaryDirectory() as folder, log.open("w") as output:
        # An empty config keeps out the settings of any project that the suite lies in.
        (settings := Path(folder, "pytest.ini")).touch()
        flags = [
            "-q",
            "-c",
            str(settings),
            "--import-mode=importlib",
            "--benchmark-quiet",
            f"--benchmark-json={folder}/raw",
        ]
        done = subprocess.run([sys.executable, "-B", "-m", "pytest", *flags, suite], stdout=output, stderr=output)
        if done.returncode:
            raise OSError(f"the benchmarks failed; see {log}")
        run = _of_pytest(json.loads(Path(folder, "raw").read_text()))
    return run.model_copy(update={"commit": commit(), "machine": f"{machine()}, {processor_name()}"})


def _of_pytest(saved: dict[str, Any]) -> Run:
    """Each timing is set against the last one of the baseline before it."""
    ratios, steps = defaultdict(list), []
    for timing in saved["benchmarks"]:
        told, seconds = timing["extra_info"], timing["stats"]["min"]
        if told.get("name") == BASELINE:
            steps.append(seconds / told["steps"])
        elif steps and "paths" in told:
            ratios[told["name"]].append(float(f"{seconds / told['paths'] / steps[-1]:.4g}"))
    date = datetime.fromisoformat(saved["datetime"]).astimezone(UTC).replace(microsecond=0)
    origin: dict[str, Any] = {"commit": saved.get("commit_info", {}).get("id"), "machine": None, "date": date}
    return Run(**origin, baseline_seconds=statistics.median(steps), ratios=ratios)


def store(run: Run) -> Path:
    """Write a run among the others of this folder, and return its file. A kernel gets one line, for git's sake."""
    fields = run.model_dump(mode="json")
    kernels = ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in fields.pop("ratios").items())
    file = FOLDER / f"{run.date:%Y-%m-%dT%H%M%S}-{short(run.commit)}.json"
    write_text(file, f'{json.dumps(fields)[:-1]},\n "ratios": {{\n{kernels}\n}}}}\n')
    return file


def read_run(file: Path) -> Run:
    """Return a stored run. A file that pytest-benchmark saved itself will do too."""
    with InputError.within(file):
        return _parsed(file.read_bytes())


def _parsed(text: str | bytes) -> Run:
    try:
        data = json.loads(text)
        if (found := data.get("format", FORMAT)) <= FORMAT:
            return _of_pytest(data) if "benchmarks" in data else Run(**data)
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
