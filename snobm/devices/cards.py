"""Sharing a machine's GPUs among the workflow's jobs."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CARDS = "SNOBM_CARDS"  # how many there are to share; unset where a cluster hands them out


@contextmanager
def one_card(locks: Path) -> Iterator[None]:
    """Make one card that no other job holds the only visible one. A lock ends with its process, however that ends."""
    count = int(os.environ.get(CARDS, 0))
    if count < 2:
        yield
        return
    import fcntl

    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    cards = visible.split(",")[:count] if visible else [str(card) for card in range(count)]
    locks.mkdir(parents=True, exist_ok=True)
    while True:
        for number, card in enumerate(cards):
            with (locks / str(number)).open("w") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                os.environ["CUDA_VISIBLE_DEVICES"] = card
                yield
                return
        time.sleep(0.2)
