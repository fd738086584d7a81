"""Whether every command gives the same bits as another commit does, for a change that should alter no result.

    python tests/benchmarks/same_bits.py COMMIT [--cuda]

Each version runs in a process of its own, through the public functions alone. With --cuda they use the stand-in driver.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests"))

WALK = """
import json, sys, warnings, snobm
warnings.simplefilter("ignore")
found = {}
for name, (command, problem, flags) in json.load(sys.stdin).items():
    try:
        problem = snobm.load(problem) if isinstance(problem, str) else snobm.Problem(**problem)
        result = getattr(snobm, command)(problem, **flags, seed=1, device=sys.argv[1]).as_dict()
        found[name] = {key: value for key, value in result.items() if key != "seconds"}
    except snobm.InputError as error:
        found[name] = str(error)
json.dump(found, sys.stdout)
"""


def runs():
    """Each command on each example, and on problems that reach the other kernels."""
    import numpy as np
    from kernels import KERNELS
    from problems import small_mesh

    import snobm
    from snobm.api.cost import rough_time
    from snobm.validation.known_fields import KNOWN

    def every_command(name, problem, given):
        points = np.random.default_rng(0).uniform(*problem.shapes[0].bounds, (200, problem.dimension))
        at = [point for point in points.tolist() if problem.body_at(np.array(point)) == 0][:2]
        time = 0.02 * min(rough_time(problem), problem.domain.size**2 / problem.domain.diffusivity)
        echo = {"b": [0, 1 / problem.domain.diffusivity], "pulse": time / 2, "separation": time, "paths": 200}
        yield f"simulate {name}", ("simulate", given, {"paths": 200, "survival_at": [time], "max_time": 100 * time})
        yield f"field {name}", ("field", given, {"at": at, "time": time, "paths": 100})
        yield f"spread {name}", ("spread", given, {"times": [time / 2, time], "paths": 200})
        yield f"signal {name}", ("signal", given, echo)

    for file in sorted(ROOT.glob("examples/*.yaml")):
        yield from every_command(file.stem, snobm.load(file), str(file))
    for name, (problem, flags) in KERNELS.items():
        yield name, ("simulate", problem.as_dict(), flags | {"paths": 300, "max_time": 3})
    for name, make in KNOWN.items():
        flags = {"at": np.array((known := make()).at).tolist(), "time": known.time, "paths": 100}
        yield name, ("field", known.problem.as_dict(), flags)
    yield "to a relative error", ("simulate", KERNELS["layer, 3D"][0].as_dict(), {"rel_error": 0.005})
    mesh = small_mesh().as_dict()["traps"][0] if small_mesh().traps else small_mesh().as_dict()["domain"]
    shape = {key: mesh[key] for key in ("shape", "vertices", "triangles")}
    reach = 2 * np.abs(mesh["vertices"]).max()
    room = {"shape": "box", "lower": [-reach] * 3, "upper": [reach] * 3, "source": "1 + x"}
    for name, wall, keys in [
        ("a mesh in a box that reacts", {"reactivity": 1}, {"permeability": 2}),
        ("a mesh in a box of mirrors", {"absorption_rate": 1}, {"permeability": "inf", "diffusivity": 2}),
        ("a periodic mesh", {"periodic": True, "absorption_rate": 1}, {"reactivity": 1}),
    ]:
        given = {"domain": room | wall, "traps": [shape | keys], "start": "equilibrium"}
        yield from every_command(name, snobm.Problem(**given), given)


def main(commit, *flags):
    import standin

    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "snobm"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        device, card = ("cuda", standin.environment(folder)) if "--cuda" in flags else ("cpu", {})
        asked = json.dumps(dict(runs()))
        before, after = (
            json.loads(
                subprocess.check_output(
                    [sys.executable, "-c", WALK, device], input=asked, text=True, cwd=tree, env=os.environ | card
                )
            )
            for tree in (folder, ROOT)
        )
    changed = [name for name in before if before[name] != after[name]]
    refused = [name for name, result in before.items() if isinstance(result, str)]
    print(f"{len(before) - len(refused)} runs on {device}. Refused: {refused or 'none'}. Differ: {changed or 'none'}")
    return bool(changed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
