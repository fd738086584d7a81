"""These are the pictures of the commands' results. Bands are 95% intervals."""

from typing import Any

from matplotlib.figure import Figure

from ..analysis.digits import with_error
from .ends import draw_ends
from .errors import band, bars
from .fields import field_figure
from .geometry import geometry_figure
from .style import COLOURS, PALETTE, REFERENCE, panels, plain, power, styled

_MOST_CURVES, _MOST_BARS = 7, 20


def figure_of(answer: Any) -> Figure:
    """Return the picture of any command's result, which is told by its keys."""
    with styled():
        if hasattr(answer, "regions"):
            return geometry_figure(answer._problem)
        if hasattr(answer, "field"):
            return field_figure(answer._problem, answer)
        if hasattr(answer, "spread"):
            figure, both = panels(1, 2)
            draw_diffusivity(both[0], answer)
            draw_occupancy(both[1], answer)
        elif hasattr(answer, "capacitance"):
            figure, (axes,) = panels(1, 1, 5.6, 4)
            _draw_shares(axes, answer, [], f"Shares of the rate, {with_error(answer.rate.value, answer.rate.stderr)}")
        elif hasattr(answer, "signal"):
            figure, (axes,) = panels(1, 1, 5.6, 4)
            draw_signal(axes, answer)
        else:
            has_curve, ends = bool(hasattr(answer, "survival_curve") or answer.survival), getattr(answer, "_ends", None)
            figure, (axes, *rest) = panels(1, 1 + has_curve + bool(ends))
            _draw_outcomes(axes, answer)
            if has_curve:
                draw_survival(rest[0], answer)
            if ends:
                draw_ends(rest[-1], *ends)
        return figure


def draw_survival(axes: Any, answer: Any) -> None:
    """Draw the survival against time."""
    sampled = hasattr(answer, "survival_curve")
    curve = answer.survival_curve if sampled else sorted(answer.survival, key=lambda entry: entry.time or 0)
    times = [entry.time for entry in curve]
    band(axes, times, curve, "" if sampled else "o", color=COLOURS.get(answer.method, REFERENCE))
    title = f"Survival with its 95% band, M = {power(answer.paths)}" if sampled else "Survival"
    axes.set(title=title, xlabel="time", ylabel="P(T > t)", ylim=(0, 1.02))
    axes.set_xscale("log" if times and times[0] > 0 else "linear")


def _titled(answer: Any, label: str) -> str:
    return f"{label} ({plain(answer._names[label])[:30]})" if label in answer._names else label


def _draw_outcomes(axes: Any, answer: Any) -> None:
    mean, stderr = answer.mfpt.value, getattr(answer.mfpt, "stderr", None)
    time = "that is infinite" if mean is None else f"of {with_error(mean, stderr)}" if stderr else f"of {mean:.4g}"
    others = [("wall", answer.wall), ("bulk", answer.bulk), ("escapes", answer.escaped)]
    _draw_shares(axes, answer, others, f"Where paths end, after a mean time {time}")


def _draw_shares(axes: Any, answer: Any, others: list[tuple[str, Any]], title: str) -> None:
    groups = answer._traps_by_name()
    ends = [(f"trap {own[0]}" if name is None else plain(name)[:30], share) for own, name, share in groups]
    ends += others
    of_traps = {name for _, name, _ in groups}
    ends += [
        (f"patch {plain(name)[:30]}", own.probability) for name, own in answer.outcomes.items() if name not in of_traps
    ]
    shown = [end for end in sorted(ends, key=lambda end: -(end[1].value or 0))[:_MOST_BARS] if end[1].value]
    bars(axes, [name for name, _ in shown], [share for _, share in shown])
    axes.set(title=title, xlabel="share")


def _against_time(axes: Any, spread: Any, title: str, label: str) -> None:
    wide = spread.spread[-1].time > 10 * spread.spread[0].time
    axes.set(title=title, xlabel="time", ylabel=label, xscale="log" if wide else "linear")
    axes.legend()


def draw_diffusivity(axes: Any, spread: Any) -> None:
    """Draw the diffusivity along each axis against time."""
    times = [now.time for now in spread.spread]
    for k, entries in enumerate(zip(*(now.diffusivity for now in spread.spread), strict=True)):
        band(axes, times, entries, color=PALETTE[k], label=f"along {'xyz'[k]}")
        if spread.effective_diffusivity and (slope := spread.effective_diffusivity[k].value) is not None:
            axes.axhline(slope, color=PALETTE[k], linestyle=":", linewidth=0.8, label=None if k else "effective")
    _against_time(axes, spread, f"Diffusivity with its 95% band, M = {power(spread.paths)}", "⟨Δx²⟩/2t")


def draw_occupancy(axes: Any, spread: Any) -> None:
    """Draw the largest shares of the paths against time."""
    times = [now.time for now in spread.spread]
    curves = list(zip(*(now.occupancy for now in spread.spread), strict=True))
    largest = sorted(range(len(curves)), key=lambda k: -max(entry.value for entry in curves[k]))[: _MOST_CURVES - 1]
    band(axes, times, [now.survival for now in spread.spread], color=REFERENCE, label="alive")
    for k, colour in zip(sorted(largest), PALETTE, strict=False):
        band(axes, times, curves[k], color=colour, label=_titled(spread, f"trap {k - 1}") if k else "bulk")
    _against_time(axes, spread, "Where paths are" + ": the largest shares" * (len(curves) > len(largest)), "share")


def draw_signal(axes: Any, signal: Any) -> None:
    """Draw a curve for each timing and direction, or if those are many, the points of each timing."""
    curves: dict[str, list[Any]] = {}
    for keys in [("direction", "timing"), ("timing",), ()]:
        curves = {}
        for each in sorted(signal.signal, key=lambda each: each.b):
            timing = f"TE = {each.echo_time:g}" if each.b_tensor else f"δ = {each.pulse:g}, Δ = {each.separation:g}"
            shape = each.direction or [round(each.b_tensor[k][k] / (each.b or 1), 2) for k in range(3)]
            way = f"({', '.join(f'{part:.2g}' for part in shape)})"
            names = {"timing": timing, "direction": way if each.direction else f"diagonal b·{way}"}
            curves.setdefault(", ".join(names[key] for key in keys), []).append(each)
        if len(curves) <= _MOST_CURVES:
            break
    for (name, entries), colour in zip(curves.items(), PALETTE, strict=False):
        band(axes, [each.b for each in entries], entries, color=colour, label=name or "all timings")
    clear = all((each.value or 0) > 2 * (each.stderr or 0) for each in signal.signal)
    axes.set(title=f"Signal with its 95% band, M = {power(signal.paths)}", xlabel="b", ylabel="signal")
    axes.set_yscale("log" if clear and min(each.value or 0 for each in signal.signal) < 0.1 else "linear")
    axes.legend()
