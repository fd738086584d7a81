"""This module names the commit that snobm came from, and the machine that it runs on."""

import platform
import re
import subprocess
from pathlib import Path

from .files import PROJECT

_SOURCES = ("snobm", "workflow", "Snakefile")


def git(folder: Path, *arguments: str) -> str | None:
    """Return what git prints in a folder, or None if that is not the top of a checkout or the command fails."""
    if not (folder / ".git").exists():
        return None
    try:
        done = subprocess.run(["git", "-C", folder, *arguments], capture_output=True, encoding="utf-8")
    except OSError:
        return None
    return None if done.returncode else done.stdout.strip()


def commit() -> str | None:
    """Return the commit of the code, with `-modified` if it has been edited since, or None if it is not known.

    A wheel holds the one that it was built from.
    """
    if (recorded := PROJECT / "COMMIT").exists():
        return recorded.read_text().strip()
    head = git(PROJECT, "rev-parse", "HEAD")
    return head and head + "-modified" * bool(
        git(PROJECT, "--no-optional-locks", "status", "--porcelain", "--", *_SOURCES)
    )


def short(name: str | None) -> str:
    """Return a commit as people quote it.

    >>> short("0123456789abcdef0123456789abcdef01234567-modified"), short(None)
    ('0123456-modified', 'unknown')
    """
    return name[:7] + name[40:] if name else "unknown"


def machine() -> str:
    """Return the name of this machine's processor and system."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()} ({platform.system()} {platform.machine()})"
