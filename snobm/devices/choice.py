"""Choosing a device."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from ..errors import InputError, suggest
from ..walk.scene import Scene
from .cpu import Cpu
from .cuda.probe import CardError, NoCard, count_cards, require_extra, simulated
from .device import Device

if TYPE_CHECKING:
    from .cuda.card import Card

DEVICES = ("auto", "cpu", "cuda")
Made = TypeVar("Made")


def check_device(device: str) -> None:
    """Refuse what can be known at once, before any set-up."""
    if device not in DEVICES:
        raise InputError(f"device: unknown device {device!r}; {suggest(device, DEVICES)}")
    if device == "cuda":
        with InputError.within("device"):
            require_extra() if simulated() else count_cards()


def open_device(scene: Scene, device: str, threads: int | None) -> tuple[Device, str | None]:
    """Also returns why `auto` passed a card over, if it did. The simulator is taken only when `cuda` is asked for."""
    if device == "cpu" or (device == "auto" and simulated()):
        return Cpu(scene, threads), None
    if simulated():
        from .cuda.simulator import Simulator

        return Simulator(scene), None

    def walk_on(card: "Card") -> Device:
        from .cuda.device import Cuda

        return Cuda(scene, card)

    try:
        return next(_on_cards(walk_on))[1], None
    except CardError as error:
        if device == "cuda":
            raise InputError(f"device: {error}") from None
        return Cpu(scene, threads), passed_over(error)


def passed_over(error: CardError) -> str | None:
    return None if isinstance(error, NoCard) else f"using the CPU, since {error}"


def usable_cards() -> list[int]:
    """Their ordinals. If there is none it raises `CardError`."""

    def tried(card: "Card") -> None:
        from .cuda.device import try_card

        try_card(card)
        card.close()

    return [ordinal for ordinal, _ in _on_cards(tried)]


def _on_cards(make: Callable[["Card"], Made]) -> Iterator[tuple[int, Made]]:
    """Try each card in turn. If all fail, the first one's reason is raised."""
    count, failures = count_cards(), []
    try:
        from .cuda.card import Card
    except ImportError as error:
        raise CardError(f"the CUDA packages do not load ({error}); install the extra `cuda` again") from None
    for ordinal in range(count):
        card = None
        try:
            yield ordinal, make(card := Card(ordinal))
        except CardError as error:
            failures.append(error)
            if card:
                card.close()
    if len(failures) == count:
        raise failures[0]
