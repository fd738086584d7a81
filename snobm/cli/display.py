"""This module holds tables for people, and the progress bar."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.digits import duration, with_error
from .notices import printable

if TYPE_CHECKING:
    from ..api.description import Description
    from ..api.estimates import Estimate, GuideReport
    from ..api.experiments import Signal, Spread
    from ..api.fields.result import Field, FieldPoint
    from ..api.rates import Rate
    from ..api.result import Result
    from ..api.solution import Solution, Solved
    from ..model import Problem

MOST_TRAP_ROWS, MOST_POINT_ROWS = 20, 100
_MOST_NEIGHBOURS, _MOST_PARTS = 8, 4
_MOST_IDLE = 3  # traps in which no path can end, and that get a row each
_QUIET_SECONDS, _LOG_SECONDS = 1.0, 10.0


def _trap_rows(answer: Any, show: Callable[[Any], str], beside: Callable[[Any, Any], str]) -> list[tuple[str, str]]:
    """`beside(share, which)` adds to the share of a trap with this number, or of all that has this name."""
    rows, groups = [], answer._traps_by_name()
    active = [group for group in groups if group[2].value != 0 or getattr(group[2], "caution", None)]
    groups = active if len(groups) - len(active) > _MOST_IDLE else groups
    largest = sorted(sorted(groups, key=lambda group: -(group[2].value or 0))[:MOST_TRAP_ROWS])
    for (first, *more), name, share in largest:
        label = f"{1 + len(more):,} traps" if more else f"trap {first}"
        rows.append((f"ends in {label}{_called(name)}", show(share) + beside(share, name if more else first)))
    if rest := len(answer.splitting) - sum(len(own) for own, *_ in largest):
        smaller = f"{rest:,} traps with smaller shares", "see --json"
        rows.append(smaller if len(groups) > len(largest) else (f"ends in {rest:,} other traps", "0"))
    for name in answer._patches_of_traps()[:MOST_TRAP_ROWS]:
        share = answer.outcomes[name].probability
        rows.append((f"  at their patch{_called(name)}", show(share) + beside(share, name)))
    return rows


def _rows(
    problem: Problem, answer: Any, show: Callable[[Any], str], beside: Callable[[Any, Any], str]
) -> list[tuple[str, str]]:
    rows = [("MFPT", show(answer.mfpt)), *_trap_rows(answer, show, beside)]
    if not problem.domain.is_open:
        rows.append(("ends at the wall", show(answer.wall)))
    elif answer.mfpt.infinite:
        rows.append(("escapes", show(answer.escaped)))
    for k, patch in enumerate((problem.domain.patches or ())[:MOST_TRAP_ROWS]):
        alone = patch.name and problem.outcomes.by_name[patch.name] == (problem.outcomes.at(0, k),)
        mean = beside(answer.patches[k], patch.name) if alone else ""
        rows.append((f"  at its patch {k}{_called(patch.name)}", show(answer.patches[k]) + mean))
    for name, own in list(problem.outcomes.by_name.items())[:MOST_POINT_ROWS]:
        if len(own) > 1 and any(outcome in problem.outcomes.wall_patches for outcome in own):
            share = answer.outcomes[name].probability
            rows.append((f"ends at all that is named {printable(name)}", show(share) + beside(share, name)))
    rows += [("decays in the bulk", show(answer.bulk))] * bool(problem.domain.absorption_rate)
    return rows + [(f"P(T > {entry.time:g})", show(entry)) for entry in answer.survival]


def _called(name: str | None) -> str:
    return f" ({printable(name)})" if name else ""


def _recorded(problem: Problem, result: Result) -> Iterator[tuple[str, str]]:
    """Yield the rows of what `--record` has measured. Of many traps it shows those with the most."""
    regions = ["the bulk", *(f"trap {j}{_called(trap.name)}" for j, trap in enumerate(problem.traps))]
    residence = {regions[k]: each for k, each in enumerate(result.residence or ()) if not problem.is_solid(k)}
    local_time = {
        "the wall" if name == "wall" else printable(name): each for name, each in (result.local_time or {}).items()
    }
    for label, entries in [("time spent in", residence), ("local time on", local_time)]:
        largest = set(sorted(entries, key=lambda name: -(entries[name].value or 0))[:MOST_TRAP_ROWS])
        yield from ((f"{label} {name}", _shown(each)) for name, each in entries.items() if name in largest)
        yield from [(f"{label} {len(entries) - len(largest):,} more", "see --json")] * (len(entries) > len(largest))
    yield from (
        (f"mean {axis} of the end", _shown(each)) for axis, each in zip("xyz", result.place or (), strict=False)
    )


def _table(rows: Sequence[Sequence[str]], footer: str) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), footer])


def _method(answer: Result | Solution) -> str:
    delta = (answer.parameters or {}).get("delta")
    return f"method {answer.method}" + (f" (δ = {delta:g})" if delta else "")


def _with_notes(estimate: Estimate) -> str:
    if estimate.infinite:
        return "infinite"
    notes = ["a lower bound"] * bool(estimate.lower_bound) + [estimate.caution] * bool(estimate.caution)
    notes += [f"bias up to {estimate.bias:.2g}"] if (estimate.bias or 0) > (estimate.stderr or 0) / 3 else []
    return with_error(estimate.value, estimate.stderr) + "".join(f" ({note})" for note in notes)


def rate_table(rate: Rate, output: Path | None) -> str:
    """Return what `rate` prints."""
    rows = [("rate", _with_notes(rate.rate)), ("capacitance", _with_notes(rate.capacitance))]
    shares = [(label.replace("ends in", "share of"), text) for label, text in _trap_rows(rate, _shown, lambda *_: "")]
    return _table(rows + shares * (len(shares) > 1), _footer(rate, "", output))


def result_table(problem: Problem, result: Result, output: Path | None = None) -> str:
    """Return what `simulate` prints."""
    show = _with_notes

    def beside(share: Estimate, which: int | str) -> str:
        mean = result.conditional_mfpt[which] if isinstance(which, int) else result.outcomes[which].mfpt
        return f", after a mean time of {show(mean)}" if mean.value and share.value != 1 else ""

    rows = _rows(problem, result, show, beside) + ([("cut off", show(result.censored))] if result.censored else [])
    rows[1:1] = [("its measured bias", show(result.measured_bias))] if result.measured_bias else []
    rows += [
        (f"{q.probability:.0%} have ended by", show(q)) for q in result.quantiles if q.probability in (0.05, 0.5, 0.95)
    ]
    rows += _recorded(problem, result)
    footer = f"{result.paths:,} paths, {result.steps / result.paths:,.0f} steps each, in {result.seconds:.2f} s; "
    footer += f"{_method(result)}, device {result.device}, seed {result.seed}; ± is one standard error"
    return _table(rows, footer + _guided(result.guide) + _ending(result.partial, output))


def _guided(guide: GuideReport | None) -> str:
    if not (guide and guide.gain):
        return ""
    gain = float(f"{guide.gain:.2g}")
    return f"\na guide that took {guide.seconds:.2f} s cut the variance {gain:,.{int(gain < 10)}f} times"


def solution_table(problem: Problem, solution: Solution, output: Path | None) -> str:
    """Return what `solve` prints."""

    def show(solved: Solved) -> str:
        if solved.infinite:
            return "infinite"
        return f"{solved.value:.10g}" + (f" (error {solved.error:.0e})" if solved.error else "")

    return _table(_rows(problem, solution, show, lambda *_: ""), _method(solution) + _ending(False, output))


def description_table(description: Description, output: Path | None) -> str:
    """Return what `describe` prints."""
    volume, area = ("area", "perimeter") if description.dimension == 2 else ("volume", "area")
    rows: list[Sequence[str]] = [["region", volume, area, "parent", "neighbours"]]
    for own in description.regions[:MOST_POINT_ROWS]:
        more = [f"and {len(own.neighbours) - _MOST_NEIGHBOURS:,} more"] * (len(own.neighbours) > _MOST_NEIGHBOURS)
        beside = ", ".join([*own.neighbours[:_MOST_NEIGHBOURS], *more])
        room = "infinite" if own.volume is None else f"{own.volume:.6g}"
        rows.append(list(map(printable, [own.name, room, f"{own.area:.6g}", own.parent or "", beside])))
    if rest := len(description.regions[MOST_POINT_ROWS:]):
        rows.append([f"{rest:,} more", "", "", "", "see --output or --json"])
    return _table(rows, f"each {volume} leaves out the inner traps" + _ending(False, output))


def field_table(field: Field, output: Path | None) -> str:
    """Return what `field` prints."""

    def show(point: FieldPoint) -> str:
        if point.value is None or point.error is None:
            return _shown(point)
        return f"{point.value:.8g} (error {point.error:.0e})"

    shown = [point for point in field.field if point.value is not None or not field.grid]
    is_mean, timed = field.field[0].over is not None, isinstance(field.time, tuple)
    when = "" if timed or field.time is None else f" at t = {field.time:g}"
    rows = [["over" if is_mean else "at", *["time"] * timed, "mean " * is_mean + field.quantity + when]]
    for point in shown[:MOST_POINT_ROWS]:
        place = printable(point.over or ", ".join(f"{part:.6g}" for part in point.at or ()))
        rows.append([place, *([f"{point.time:g}"] if timed else []), show(point)])
    if rest := len(shown[MOST_POINT_ROWS:]):
        rows.append([f"{rest:,} more {'values' if timed else 'points'}", *[""] * timed, "see --output or --json"])
    return _table(rows, _footer(field, " from each start" if is_mean else " from each point", output))


def _footer(answer: Any, each: str, output: Path | None) -> str:
    footer = f"method {answer.method}"
    if answer.paths is not None:
        footer = f"{answer.paths:,} paths{each}, in {answer.seconds:.2f} s; {footer}, device {answer.device}, "
        footer += f"seed {answer.seed}; ± is one standard error"
    return footer + _guided(getattr(answer, "guide", None)) + _ending(answer.partial, output)


def _ending(partial: bool | None, output: Path | None) -> str:
    return "\npartial: the run was interrupted" if partial else f"\nwrote {output}" if output else ""


def _shown(entry: Any) -> str:
    if getattr(entry, "infinite", None):
        return "infinite"
    caution = f" ({entry.caution})" if entry.caution else ""
    return "none" if entry.value is None else with_error(entry.value, entry.stderr) + caution


def _marked(entry: Any) -> str:
    """Return an estimate for a table of many columns, which has no room for its caution."""
    return "none" if entry.value is None else with_error(entry.value, entry.stderr) + " *" * bool(entry.caution)


def _with_a_key(rows: Sequence[Sequence[str]], footer: str) -> str:
    is_marked = any(cell.endswith(" *") for row in rows[1:] for cell in row)
    return _table(rows, "* has a caution, which --json gives in full; more paths help\n" * is_marked + footer)


def spread_table(problem: Problem, spread: Spread, output: Path | None) -> str:
    """Return what `spread` prints."""
    rows: list[Sequence[str]] = [
        ["time", "MSD", *(f"D along {x}" for x in "xyz"[: problem.dimension]), "in the bulk", "alive"]
    ]
    for now in spread.spread:
        rows.append([f"{now.time:g}", *map(_marked, [now.msd, *now.diffusivity, now.occupancy[0], now.survival])])
    if slopes := spread.effective_diffusivity:
        rows.append(["effective", "", *map(_marked, slopes), "", ""])
    return _with_a_key(rows, _footer(spread, "", output))


def signal_table(signal: Signal, output: Path | None) -> str:
    """Return what `signal` prints."""
    first = signal.signal[0]
    parts = list(first.parts) if 1 < len(first.parts) <= _MOST_PARTS else []
    timing = ["eigenvalues of the b-tensor, over b", "TE"] if first.b_tensor else ["direction", "δ", "Δ"]
    rows: list[Sequence[str]] = [["b", *timing, "signal", *(f"from {printable(name)}" for name in parts)]]
    for each in signal.signal[:MOST_POINT_ROWS]:
        times = [each.echo_time] if each.b_tensor else [each.pulse, each.separation]
        shape = each.direction or (np.linalg.eigvalsh(np.array(each.b_tensor))[::-1] / (each.b or 1)).clip(0).round(3)
        cells = [f"{each.b:.6g}", ", ".join(f"{part:.3g}" for part in shape), *(f"{time:g}" for time in times)]
        rows.append([*cells, _marked(each), *(_marked(each.parts[name]) for name in parts)])
    if rest := len(signal.signal[MOST_POINT_ROWS:]):
        rows.append([f"{rest:,} more", "see --output or --json", *[""] * (len(rows[0]) - 2)])
    return _with_a_key(rows, _footer(signal, " for each timing", output))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Show a bar on standard error, once a run has lasted a second. Where that is no terminal, a line now and then."""
    began, due, bar = 0.0, 0.0, None

    def report(ended: int, planned: int) -> None:
        nonlocal began, due, bar
        now = time.monotonic()
        if not began:  # the set-up is over
            began, due = now, now + _QUIET_SECONDS
        if now < due:
            return
        seconds = (now - began) * (planned - ended) / max(ended, 1)
        left = f"about {duration(max(seconds, 1))} left" if ended else "none has ended yet"
        text = f"{ended:,} of {planned:,} paths in {duration(now - began)}, {left}"
        if not sys.stderr.isatty():
            print(text, file=sys.stderr, flush=True)
            due = now + _LOG_SECONDS
            return
        if bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, SpinnerColumn

            columns = SpinnerColumn(), BarColumn(), "{task.description}"
            bar = stack.enter_context(Progress(*columns, console=Console(stderr=True), transient=True))
            bar.add_task(text, total=None)
        # It pulses until there is something to show.
        bar.update(bar.task_ids[0], description=text, completed=ended, total=planned if ended > planned / 100 else None)

    with ExitStack() as stack:
        yield report
