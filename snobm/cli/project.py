"""This module runs the packaged workflow in a folder of the user's."""

import signal
import subprocess
import sys
from pathlib import Path

from ..errors import InputError
from ..files import PROJECT, write_text

_PARTS = ("Snakefile", "workflow", "config", "profiles")
_USERS_OWN = ("config", "profiles")  # copied once, and never overwritten
_GRACE_SECONDS = 2


def unpack(folder: Path) -> None:
    """Copy the workflow into a folder."""
    if folder.is_file():
        raise InputError(f"{folder}: is a file, not a folder")
    snakefile = folder / "Snakefile"
    if snakefile.exists() and "from snobm" not in snakefile.read_text(errors="replace"):
        raise InputError(f"{folder}: holds another workflow's Snakefile; choose another folder")
    for part in _PARTS:
        for file in [PROJECT / part, *(PROJECT / part).rglob("*")]:
            target = folder / file.relative_to(PROJECT)
            if file.is_dir() or "__pycache__" in file.parts or (target.exists() and part in _USERS_OWN):
                continue
            if target.exists() and target.read_bytes() != file.read_bytes():
                target.replace(target.with_name(f"{target.name}.old"))
                print(f"{target} differs from this version's; kept it as {target.name}.old", file=sys.stderr)
            if not target.exists():
                write_text(target, file.read_text(encoding="utf-8"))


def _run_to_its_end(command: list[str], folder: Path) -> int:
    """Return its status. If this process is stopped it waits for Snakemake to stop too, which removes its lock."""
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            return process.wait()
        except KeyboardInterrupt:
            try:  # Ctrl-C has reached it already, and a second signal would break off its clean-up
                process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGTERM)
                process.wait()
            raise


def run_workflow(folder: Path, settings: dict[str, str | None], arguments: list[str]) -> int:
    """Return Snakemake's exit status."""
    from ..workflow.config import read_config

    unpack(folder)
    given = {key: value for key, value in settings.items() if value is not None}
    read_config(folder, given)  # here a fault ends in snobm's own message and status
    pairs = [f"{key}={value}" for key, value in given.items()]
    if pairs:
        # Snakemake heeds only the last --config.
        at = arguments.index("--config") if "--config" in arguments else len(arguments)
        arguments = [*arguments[:at], "--config", *pairs, *arguments[at + 1 :]]
    status = _run_to_its_end([sys.executable, "-m", "snakemake", *arguments], folder)
    if status == 0 and (report := folder / "reports" / "report.html").exists():
        print(f"the report is {report}")
    return status
