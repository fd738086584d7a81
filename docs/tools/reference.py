"""Write the reference's pages of keys, flags, results and Python names, from the code. `make docs` runs this."""

import dataclasses
import inspect
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

import snobm
from snobm.api.description import RegionSummary
from snobm.api.estimates import Estimate, GuideReport, Outcome
from snobm.api.estimator import Sampled
from snobm.api.experiments.signals import Measurement
from snobm.api.experiments.spreading import Instant
from snobm.api.fields.result import FieldPoint
from snobm.api.solution import Solved
from snobm.cli.commands import app
from snobm.model.json_schema import problem_schema
from snobm.model.shapes import KEYS, KINDS

FOLDER = Path(__file__).parents[1] / "reference"
NOTE = "<!-- `make docs` writes this page from the code. -->"

# What each key of a result means. One that differs between results is listed under `Result.key`.
MEANINGS = {
    "value": "The estimate, or `null` if there are too few paths to tell or it is infinite.",
    "stderr": "Its standard error.",
    "error": "A solver's estimate of its own error.",
    "time": "The time that it is for.",
    "Estimate.probability": "For a quantile, the share of paths that have ended by the time in `value`.",
    "lower_bound": "`true` under `--max-time`, where the MFPT is the mean of the times as they were cut off.",
    "caution": "Why it [should not be trusted](../methods/accuracy.md#cautions).",
    "bias": "The bias that [the tolerance](../methods/accuracy.md#the-tolerance) aims to stay under, in its own units.",
    "infinite": "`true` for a mean that is infinite. A table has `inf` for it.",
    "mfpt": "The mean first passage time.",
    "splitting": "The share of paths that end in or on each trap, in the problem's order.",
    "wall": "The share that ends on the wall, with its patches.",
    "bulk": "The share that decays in the bulk.",
    "patches": "The share that ends on each of the wall's patches.",
    "escaped": "In open space, the share that never ends. Elsewhere it is 0.",
    "survival": "The share that has not ended, at each time that was asked for.",
    "censored": "Under `--max-time`, the share that was cut off.",
    "conditional_mfpt": "For each trap, the mean time of the paths that end there.",
    "quantiles": "Quantiles of the time, from 1% to 99%. They come from a histogram whose bins are about 1% wide.",
    "survival_curve": "The survival at up to 60 times. A 95% band is 1.96 standard errors on either side.",
    "density": "The probability density of the time, between those times.",
    "measured_bias": "With `--check`, an estimate of the MFPT's bias.",
    "outcomes": "An entry for each name of a trap or a patch, with its `probability`.",
    "probability": "The share of paths that end on all that has this name.",
    "Outcome.mfpt": "The mean time of those paths.",
    "residence": "If it was recorded, the mean time spent in the bulk and then in each trap.",
    "local_time": "If it was recorded, the mean local time on the wall and on the traps of each name.",
    "place": "If it was recorded, the mean of each coordinate of the paths' ends.",
    "guide": "What the [guide](../methods/guide.md) did, if there was one.",
    "kind": "`grid`, or for a rate `charges`.",
    "gain": "The variance without the guide, over that with it. For a field it is the median over the points.",
    "GuideReport.seconds": "How long its set-up took.",
    "plain": "The estimate from the same paths without the guide.",
    "warnings": "All that was ignored, guessed or mended, or is doubtful. The same goes to standard error.",
    "paths": "How many were walked, from each point of a field or for each timing of a signal.",
    "steps": "How many steps they took in all.",
    "seconds": "The wall time of the walks, without any set-up or compiling.",
    "method": "The walk or the solver.",
    "parameters": "The options of that walk.",
    "device": "`cpu`, `cuda` or `cuda-simulator`.",
    "seed": "The seed that repeats the run.",
    "partial": "`true` if the run was interrupted.",
    "version": "The version of snobm.",
    "format": "The version of this layout, which is 1.",
    "rate": "The steady flux into all the traps, where the concentration far away is 1.",
    "capacitance": "That rate over 4πD.",
    "Rate.splitting": "Each trap's share of the rate.",
    "field": "An entry for each place and time. They go by place, and then by ascending time.",
    "quantity": "`concentration`, `mfpt` or `survival`.",
    "Field.time": "The time or the times, unless the field is steady.",
    "grid": "With `--grid`, the number of points along each axis. Their x changes fastest.",
    "at": "The point's coordinates.",
    "over": "For a mean, the name of what it is over.",
    "spread": "An entry for each time, in ascending order.",
    "effective_diffusivity": "Half the slope of the squared displacement between the last two times, along each axis.",
    "msd": "The mean squared displacement of the paths that have not ended.",
    "diffusivity": "Their mean squared displacement along each axis, over twice the time.",
    "occupancy": "The share of all paths that are in the bulk, and then in each trap.",
    "Instant.survival": "The share that has not ended.",
    "signal": "An entry for each measurement.",
    "b": "Its b-value, in the problem's units.",
    "direction": "The unit vector of its gradient, or `null` for a waveform.",
    "pulse": "The length δ of each pulse, or `null` for a waveform.",
    "separation": "The time Δ between the starts of the two pulses, or `null` for a waveform.",
    "echo_time": "The time of the echo.",
    "b_tensor": "For a waveform, the tensor whose trace is `b`.",
    "parts": "What the paths add that start in the bulk, or in the traps of each name. They sum to the value.",
    "dimension": "2 or 3.",
    "regions": "An entry for the bulk, and then for each trap.",
    "name": "Its name, which is `trap 0`, `trap 1` and so on if it has none.",
    "volume": "Its volume without its inner traps, which in 2D is an area. It is `null` for open space.",
    "area": "The area of its whole boundary, which in 2D is a length. A union's or a cut curve's is approximate.",
    "parent": "The name of the region around it, or `null` for the bulk.",
    "neighbours": "The names of the regions with which it shares some boundary.",
}
RESULTS = {
    "Estimate": Estimate,
    "`simulate`": snobm.Result,
    "An entry of its `outcomes`": Outcome,
    "Its `guide`": GuideReport,
    "`solve`": snobm.Solution,
    "A solved value": Solved,
    "`rate`": snobm.Rate,
    "`field`": snobm.Field,
    "An entry of its `field`": FieldPoint,
    "`spread`": snobm.Spread,
    "An entry of its `spread`": Instant,
    "`signal`": snobm.Signal,
    "An entry of its `signal`": Measurement,
    "`describe`": snobm.Description,
    "An entry of its `regions`": RegionSummary,
}


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Return a table in Markdown."""
    header = list(header)
    lines = ("| " + " | ".join(row) + " |" for row in [header, *rows])
    return "\n".join([next(lines), "|---" * len(header) + "|", *lines])


def keys() -> Iterator[str]:
    """Yield the paragraphs of the page of keys."""
    schema = problem_schema()
    parts = {name: part.get("properties", {}) for name, part in schema["$defs"].items()}

    def described(entries: dict[str, Any], wanted: Iterable[str]) -> str:
        defaults = {key: entry.get("default") for key, entry in entries.items()}
        rows = ([f"`{k}`", entries[k]["description"], f"{defaults[k]:g}" if defaults[k] else ""] for k in wanted)
        return table(["Key", "Meaning", "Default"], rows)

    def listed(kind: Any, is_required: bool) -> str:
        fields = {key: field for key, field in kind.model_fields.items() if key != "shape" and not field.exclude}
        return ", ".join(f"`{key}`" for key, field in fields.items() if field.is_required() == is_required)

    shared = [key for key in parts["Domain"] if key in parts["Trap"] and key not in KEYS]
    yield "# Keys of a problem"
    yield (
        'A problem is YAML or JSON, in any consistent units. Infinity is `.inf` in YAML, and `"inf"` in JSON. '
        "[State a problem](../how-to/problems.md) has an example."
    )
    yield described(schema["properties"], schema["properties"])
    yield "## Shapes\n\nThe domain and each trap have a `shape`, whose keys stand among their own."
    rows = (
        [" or ".join(f"`{name}`" for name in kind.names), listed(kind, True), listed(kind, False)] for kind in KINDS
    )
    yield table(["`shape`", "It needs", "It may have"], rows)
    yield described(parts["Domain"], KEYS)
    for heading, name, own in [
        ("The domain and traps alike", "Domain", shared),
        ("The domain alone", "Domain", [key for key in parts["Domain"] if key not in (*shared, *KEYS)]),
        ("Traps alone", "Trap", [key for key in parts["Trap"] if key not in (*shared, *KEYS)]),
        ("A patch", "Patch", parts["Patch"]),
        ("`resetting`", "Resetting", parts["Resetting"]),
        ("`units`", "Units", parts["Units"]),
    ]:
        yield f"## {heading}\n\n{described(parts[name], own)}"


def commands() -> Iterator[str]:
    """Yield the paragraphs of the page of commands."""
    yield "# Commands and flags"
    yield (
        "`snobm COMMAND --help` prints the same. Progress and warnings go to standard error. An output is written "
        "whole or not at all, and one that would replace an input is refused."
    )
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield f"## `snobm {' '.join([name, *(each.metavar for each in arguments)])}`\n\n{command.help}"
        rows = [
            [", ".join(f"`{flag} {each.metavar or ''}".strip() + "`" for flag in each.opts), each.help]
            for each in command.params
            if each not in arguments
        ]
        yield from [table(["Flag", "Meaning"], rows)] * bool(rows)


def results() -> Iterator[str]:
    """Yield the paragraphs of the page of results."""
    yield "# Results"
    yield (
        "These are the keys that `--json` prints, which are also the attributes of a result in Python. A key that "
        "does not apply is left out. Every number that comes from paths is an *estimate*, which is itself a mapping. "
        "An outcome that cannot happen is exactly 0."
    )
    usual, unused = [field.name for field in dataclasses.fields(Sampled)], set(MEANINGS)
    for heading, kind in (RESULTS | {"How a result was made": Sampled}).items():
        names = [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]  # type: ignore[arg-type]
        is_whole = "version" in names and kind is not Sampled
        own = {name: name for name in names if not (is_whole and name in usual)}
        own |= {name: key for name in own if (key := f"{kind.__name__}.{name}") in MEANINGS}
        unused -= set(own.values())
        yield f"{'##' if 'version' in names or kind is Estimate else '###'} {heading}"
        yield table(["Key", "Meaning"], ([f"`{name}`", MEANINGS[key]] for name, key in own.items()))
        more = ", ".join(f"`{name}`" for name in names if name in usual)
        yield from [f"It also has {more}, which say [how it was made](#how-a-result-was-made)."] * is_whole
    assert not unused, f"no result has the keys {unused}"
    yield "## Tables"
    yield (
        "`--output FILE.csv` has a row for each estimate, with its `quantity`, the `name` of its trap or patch, and "
        "any `caution` and `bias`. A signal's parts are the columns `part_NAME` and `stderr_NAME`. A field can also be "
        "written as NetCDF, by the CF conventions."
    )
    yield (
        "`simulate --samples` has a row for each path, with its number, its `time`, its `outcome` and its `trap`, and "
        "then [what was recorded](../how-to/measurements.md). The outcome is `trap`, `wall`, `bulk`, `escaped` or "
        "`censored`, and the trap's number is −1 unless it is the first of those."
    )


def python() -> Iterator[str]:
    """Yield the paragraphs of the page of Python's names."""
    yield "# Python"
    yield (
        "These are all the public names, beside `snobm.__version__`. Submodules are internal. A function's keywords "
        "are [its command's flags](commands.md), and a result's attributes are [the keys of its JSON](results.md)."
    )
    for name in sorted(set(snobm.__all__) - {"__version__"}, key=lambda name: (name[0].isupper(), name)):
        text = (inspect.getdoc(thing := getattr(snobm, name)) or "").partition("\n\n>>>")[0]
        yield f"## `snobm.{name}`"
        if inspect.isfunction(thing):
            bare = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
            yield f"`{name}{inspect.Signature(bare)}`"
        yield text


PAGES = {"keys.md": keys, "commands.md": commands, "results.md": results, "python.md": python}


def page(paragraphs: Iterable[str]) -> str:
    """Return a page's text."""
    heading, *rest = paragraphs
    return "\n\n".join([heading, NOTE, *rest]) + "\n"


if __name__ == "__main__":
    from performance import performance

    for file, write in (PAGES | {"performance.md": performance}).items():
        (FOLDER / file).write_text(page(write()))
