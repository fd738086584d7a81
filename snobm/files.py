"""Atomic writes, and digests of source code."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PACKAGE = Path(__file__).parent


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` once the block has ended well and the bytes are on disk."""
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def code_digest(*parts: str) -> str:
    """A short hash of the named files and folders of this package."""
    digest = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for file in sorted([*root.rglob("*.py"), *root.rglob("*.j2")]) if root.is_dir() else [root]:
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def _stamps(*parts: str) -> dict[str, tuple[int, ...]]:
    roots = [os.path.join(PACKAGE, *part.split("/")) for part in parts]
    files = [os.path.join(folder, name) for root in roots for folder, _, names in os.walk(root) for name in names]
    found: dict[str, tuple[int, ...]] = {}
    for file in [file for file in [*roots, *files] if file.endswith(".py")]:
        with suppress(OSError):
            status = os.stat(file)
            found[file] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return found


_IMPORTED = _stamps("")  # the package imports this module before any other


def is_as_imported(*parts: str) -> bool:
    """Whether these files and folders are untouched since the package was imported."""
    return _stamps(*parts).items() <= _IMPORTED.items()
