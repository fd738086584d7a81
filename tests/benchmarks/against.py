"""Time problems against an earlier commit, taken from git history.

Each version runs in a process of its own, through the public functions, on one thread and with no guide. They take
turns, so that the machine's drift cancels. The figure is the median over the turns of (a path now)/(a path then).
"""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
NO_SLOWER = 1.05
MOST_STEPS = {"channel": 1000}
USUAL = [
    "robin", "single_trap", "three_traps", "ellipse", "narrow_escape", "l_exit", "wedge", "ball_in_box", "pixels",
    "l_shape", "outline", "dendrite", *MOST_STEPS,
]  # fmt: skip
_WORKER = """
import inspect, json, sys, snobm
for line in sys.stdin:
    problem, flags = json.loads(line)
    command = getattr(snobm, flags.pop("command", "simulate"))
    unguided = {"guide": "none"} if "guide" in inspect.signature(command).parameters else {}
    result = command(snobm.Problem(**problem), threads=1, device="cpu", **flags, **unguided)
    print(json.dumps([result.seconds, result.steps / result.paths, snobm.__file__]), flush=True)
"""


class Version:
    """The package in `folder`."""

    def __init__(self, folder, stack):
        self.folder, pipes = Path(folder), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        self.process = stack.enter_context(
            subprocess.Popen([sys.executable, "-c", _WORKER], cwd=folder, env=environment, **pipes)
        )

    def time(self, problem, flags, paths, seed):
        """Seconds and steps for a path."""
        print(json.dumps([problem, flags | {"paths": paths, "seed": seed}]), file=self.process.stdin, flush=True)
        seconds, steps, source = json.loads(self.process.stdout.readline() or sys.exit("that version cannot run it"))
        assert Path(source).resolve().is_relative_to(self.folder.resolve())
        return seconds / paths, steps

    def paths_for(self, problem, flags, seconds):
        paths = 64
        while (each := self.time(problem, flags, paths, 0)[0]) * paths < seconds / 8:
            paths *= 8
        return max(round(seconds / each), 64)


def export(commit, folder):
    done = subprocess.run(["git", "-C", ROOT, "archive", commit, "--", "snobm"], capture_output=True)
    if done.returncode:
        sys.exit(f"git has no commit {commit}: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")


def ratio(now, then, problem, flags, turns, seconds):
    """The median ratio, its range, and the steps of a path now and then."""
    paths, ratios = {version: version.paths_for(problem, flags, seconds) for version in (now, then)}, []
    for turn in range(turns):
        order = (now, then) if turn % 2 else (then, now)
        found = {version: version.time(problem, flags, paths[version], turn + 1) for version in order}
        ratios.append(found[now][0] / found[then][0])
    return statistics.median(ratios), min(ratios), max(ratios), found[now][1], found[then][1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=USUAL, help="files, or names of functions that make problems")
    parser.add_argument("--commit", default="HEAD")
    parser.add_argument("--turns", type=int, default=9)
    parser.add_argument("--seconds", type=float, default=0.5, help="of one version's turn")
    for flag in ("method", "delta", "tolerance"):
        parser.add_argument(f"--{flag}")
    given = parser.parse_intermixed_args()
    flags = {key: vars(given)[key] for key in ("method", "delta", "tolerance") if vars(given)[key]}
    sys.path.insert(0, str(ROOT / "tests"))
    import problems

    import snobm
    from snobm.validation import straight_sides

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        export(given.commit, folder)
        now, then = Version(ROOT, stack), Version(folder, stack)
        print(f"A path's time now, over that at {given.commit}: the median of {given.turns} turns, and their range")
        for name in given.problems:
            make = getattr(problems, name, None) or getattr(straight_sides, name, None)
            problem = make() if make else snobm.load(name)
            median, low, high, steps, old = ratio(now, then, problem.as_dict(), flags, given.turns, given.seconds)
            verdict = (
                "SLOWER"
                if median > NO_SLOWER
                else "no slower"
                if median > 0.8
                else f"{float(f'{1 / median:.3g}'):,g} times faster"
            )
            if not flags and name in MOST_STEPS:
                verdict += f"; target {MOST_STEPS[name]:,} steps, {'met' if steps <= MOST_STEPS[name] else 'MISSED'}"
            print(
                f"{name:36}{median:9.3g} ({low:.3g} to {high:.3g})  {steps:,.0f} steps, from {old:,.0f}  {verdict}",
                flush=True,
            )


if __name__ == "__main__":
    main()
