"""A device's workers share a range of paths."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .device import Block, Device

BLOCK_SECONDS = 2.0  # lanes idle while a block's last paths end, so blocks are long; an interrupt loses the open ones
Digest = TypeVar("Digest")


def walk_blocks(
    device: Device, seed: int, first: int, last: int,
    digest: Callable[[Block], Digest], progress: Callable[[int], None],
) -> Generator[Digest]:  # fmt: skip
    """Walk paths first ≤ i < last in blocks, and yield `digest(block)` for each, in order.

    Block sizes follow the clock. That changes no result, because paths are independent and tallies are exact.
    """
    stop, size, delivered = threading.Event(), device.fewest_paths, first
    ended: dict[int, int] = {}

    def work(start: int, count: int) -> Digest | None:
        nonlocal size

        def report(paths: int) -> bool:
            ended[start] = paths
            return not stop.is_set()

        began = time.perf_counter()
        block = device.walk(seed, start, count, report)
        fitting = count * BLOCK_SECONDS / (time.perf_counter() - began)
        size = int(max(device.fewest_paths, min(fitting, device.most_paths)))
        ended[start] = count
        return digest(block) if block else None

    pending: deque[tuple[int, Future[Digest | None]]] = deque()
    with ThreadPoolExecutor(device.workers) as pool:
        try:
            while first < last or pending:
                busy = [future for _, future in pending if not future.done()]
                while first < last and len(busy) < device.workers and len(pending) < 4 * device.workers:
                    # Towards the end blocks shrink, so that the workers finish together.
                    share = (last - first) // (2 * device.workers - 1) if device.workers > 1 else last - first
                    count = min(size, max(share, device.fewest_paths), last - first)
                    busy.append(pool.submit(work, first, count))
                    pending.append((first, busy[-1]))
                    first += count
                if not pending[0][1].done():
                    wait(busy, timeout=0.1, return_when=FIRST_COMPLETED)
                while pending and pending[0][1].done():
                    start, future = pending.popleft()
                    result = future.result()
                    assert result is not None
                    delivered += ended.pop(start)
                    yield result
                progress(delivered + sum(ended.copy().values()))
        finally:
            stop.set()
