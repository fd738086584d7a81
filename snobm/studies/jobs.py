"""What every script of the workflow does around its work."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from .config import Config, as_config


@contextmanager
def job(snakemake: Any) -> Iterator[Config]:
    """Yields the config. A failure goes to the job's log, and one that the user can mend ends in a single line."""
    try:
        yield as_config(snakemake.config)
    except Exception as error:
        with suppress(OSError):
            Path(snakemake.log[0]).write_text(traceback.format_exc())
        if isinstance(error, InputError | OSError):
            sys.exit(f"error: {getattr(error, 'strerror', None) or error}")
        raise
