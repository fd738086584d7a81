"""This module holds atomic writes, and digests of source code."""

import hashlib
import os
import signal
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PACKAGE = Path(__file__).parent
# A wheel holds the workflow and the examples inside the package, and a checkout beside it.
PROJECT = PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parent


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` once the block has ended well and the bytes are on disk.

    A symbolic link stays, and its target is replaced. A pipe or a device gets the bytes once they are all there.
    """
    path, target = Path(path), Path(os.path.realpath(path))
    is_stream = (path.exists() and not path.is_file()) or str(path).startswith(("/dev/std", "/dev/fd/"))
    if is_stream:
        import tempfile

        target = Path(tempfile.gettempdir(), path.name)
    scratch = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _removed_if_terminated(scratch):
            yield scratch
            _pour(scratch, path) if is_stream else _put_in_place(scratch, target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _put_in_place(scratch: Path, target: Path) -> None:
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    with suppress(OSError):  # a file that is replaced keeps its permissions
        scratch.chmod(stat.S_IMODE(target.stat().st_mode))
    scratch.replace(target)


def _pour(scratch: Path, stream: Path) -> None:
    import shutil

    with scratch.open("rb") as source, stream.open("ab") as sink:
        shutil.copyfileobj(source, sink)


@contextmanager
def _removed_if_terminated(scratch: Path) -> Iterator[None]:
    """Where nothing handles SIGTERM, it ends the process with no clean-up. It still does, once the file is removed."""

    def remove(number: int, _: object) -> None:
        scratch.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    if takes_over := is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, remove)
    try:
        yield
    finally:
        if takes_over:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def write_text(path: str | Path, text: str) -> None:
    """Write a text file, whole or not at all."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def code_digest(*parts: str) -> str:
    """Return a short hash of the named files and folders of this package."""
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
    """Return whether these files and folders are untouched since the package was imported."""
    return _stamps(*parts).items() <= _IMPORTED.items()
