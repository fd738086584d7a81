"""The workflow's jobs share a machine's GPUs."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CARDS = "SNOBM_CARDS"  # the ordinals of those to share, with commas; unset where a cluster hands them out


@contextmanager
def one_gpu(locks: Path) -> Iterator[None]:
    """Make one GPU that no other job holds the only visible one. A lock ends with its process, however that ends."""
    ordinals = os.environ.get(CARDS, "").split(",")
    if len(ordinals) < 2:
        yield
        return
    import fcntl

    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    locks.mkdir(parents=True, exist_ok=True)
    while True:
        for ordinal in ordinals:
            with (locks / ordinal).open("w") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                os.environ["CUDA_VISIBLE_DEVICES"] = visible.split(",")[int(ordinal)] if visible else ordinal
                yield
                return
        time.sleep(0.2)
