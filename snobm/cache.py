"""This module holds what is slow to make and safe to delete: compiled kernels, and the tables of laws and of meshes."""

import hashlib
import io
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from .files import atomic, code_digest, is_as_imported


def _folders() -> Iterator[Path]:
    """Return the folders that may hold the cache, which are never the package's own, since that may be read-only."""
    if chosen := os.environ.get("SNOBM_CACHE"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "snobm"
    if hasattr(os, "getuid"):
        spare = Path(tempfile.gettempdir()) / f"snobm-{os.getuid()}"
        with suppress(OSError):
            spare.mkdir(mode=0o700, exist_ok=True)
        # Code is run from here, so nobody else may have written it.
        if spare.is_dir() and spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077:
            yield spare


def folder_for(name: str) -> Path | None:
    """Return a folder within the cache for a library that keeps files of its own, or None if none can be written."""
    for folder in _folders():
        with suppress(OSError):
            (folder / name).mkdir(parents=True, exist_ok=True)
            if os.access(folder / name, os.W_OK):
                return folder / name
    return None


def cached(key: object, sources: tuple[str, ...], make: Callable[[], bytes]) -> bytes:
    """Return `make()`, or what it gave before for this key and these parts of the package.

    Once one of those is edited, the code on disk is not the code that runs, and the cache is left alone.
    """
    name = hashlib.sha256(repr((key, code_digest(*sources))).encode()).hexdigest()[:32]
    if not is_as_imported(*sources):
        return make()
    made = None
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
        made = make() if made is None else made
        with suppress(OSError):
            if is_as_imported(*sources):  # `make` may import more
                with atomic(folder / name) as scratch:
                    scratch.write_bytes(hashlib.sha256(made).digest() + made)
            break
    assert made is not None
    return made


def cached_arrays(
    key: object, sources: tuple[str, ...], make: Callable[[], dict[str, np.ndarray]], worth_it: bool = True
) -> dict[str, np.ndarray]:
    """Return the arrays that `make` gives, through the cache if that is `worth_it`."""

    def packed() -> bytes:
        np.savez(file := io.BytesIO(), **make())  # type: ignore[arg-type]
        return file.getvalue()

    return dict(np.load(io.BytesIO(cached(key, sources, packed)))) if worth_it else make()
