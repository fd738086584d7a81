"""Every script of the workflow does this around its work."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..exiting import to_the_exit
from .config import Config, as_config


@contextmanager
def job(snakemake: Any) -> Iterator[Config]:
    """Yield the config. A failure's traceback goes to the job's log."""
    with to_the_exit():
        try:
            yield as_config(snakemake.config)
        except Exception:
            with suppress(OSError):
                Path(snakemake.log[0]).write_text(traceback.format_exc())
            raise
