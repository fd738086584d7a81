"""Put the commit that a wheel is built from into it, so that its reports can name that."""

import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_DESCRIBE = ["git", "describe", "--always", "--exclude=*", "--abbrev=40", "--dirty=-modified"]


class CommitHook(BuildHookInterface):
    """An editable install needs no such file, since it can ask git."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not Path(self.root, ".git").exists():
            return
        self._folder = tempfile.TemporaryDirectory()
        with suppress(OSError, subprocess.CalledProcessError):
            (file := Path(self._folder.name, "COMMIT")).write_bytes(subprocess.check_output(_DESCRIBE, cwd=self.root))
            build_data["force_include"][str(file)] = "snobm/_project/COMMIT"
