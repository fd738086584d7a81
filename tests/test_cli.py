import json
import math
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from harness import LIMIT, ROOT, run
from problems import DISK, quick_trap, robin, three_traps, trap

import snobm
from snobm import Problem


def saved(problem, folder):
    (folder / "problem.json").write_text(json.dumps(problem.as_dict()))
    return folder / "problem.json"


def test_json_has_the_promised_keys(tmp_path):
    file = saved(quick_trap(), tmp_path)
    walked = json.loads(
        run("snobm", "simulate", file, "--paths", "1e4", "--seed", 1, "--survival-at", "0.1,1", "--json").stdout
    )
    solved = json.loads(run("snobm", "solve", file, "--survival-at", "0.1,1", "--json").stdout)
    assert {"wall", "steps", "seconds", "device", "version"} < walked.keys() and "partial" not in walked
    assert [walked[key] for key in ("paths", "seed", "method", "format")] == [10_000, 1, "layer", 1]
    assert walked["survival"][1].keys() == {"time", "value", "stderr"} and solved["splitting"][0].keys() == {
        "value",
        "error",
    }
    assert abs(walked["mfpt"]["value"] - solved["mfpt"]["value"]) < LIMIT * walked["mfpt"]["stderr"]


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--paths", "-5"], "paths"),
        (["--method", "layers"], "did you mean 'layer'"),
        (["--survival-at", "1,soon"], "survival_at"),
        (["--delta", "0.01"], "has no δ"),
        (["--device", "cuda"], "pip install"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(tmp_path, flags, message):
    done = run("snobm", "simulate", saved(robin(), tmp_path), *flags, CUDA_VISIBLE_DEVICES="")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "problem.json" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("command, error", [(snobm.simulate, "stderr"), (snobm.solve, "error")])
def test_output_is_the_table_or_the_picture(command, error, tmp_path):
    flags = {"paths": 1000, "seed": 1} if error == "stderr" else {}
    arguments = [saved(quick_trap(), tmp_path), *(f"--{key}={value}" for key, value in flags.items())]
    assert "wrote a.csv" in run("snobm", command.__name__, *arguments, "-o", "a.csv", cwd=tmp_path).stdout
    mfpt, first = command(quick_trap(), **flags, output=tmp_path / "a.png").mfpt, pd.read_csv(tmp_path / "a.csv").loc[0]
    assert [first.value, first[error]] == pytest.approx([mfpt.value, getattr(mfpt, error)], rel=1e-12)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(snobm.InputError, match="must end in .csv"):
        command(quick_trap(), output=tmp_path / "a.txt")


def test_version():
    assert run("snobm", "--version").stdout == f"snobm {snobm.__version__}\n"


@pytest.mark.long
def test_a_long_run_shows_progress_and_ctrl_c_gives_the_estimate_so_far(tmp_path):
    command = [
        sys.executable,
        "-m",
        "snobm",
        "simulate",
        saved(three_traps(0.1), tmp_path),
        "--paths=1e10",
        "--seed=1",
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while (line := process.stderr.readline()).startswith("0 of") or line.endswith("…\n"):
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert "of 10,000,000,000 paths" in line and process.returncode == 130 and result["partial"]
    assert result["mfpt"]["value"] == snobm.simulate(three_traps(0.1), paths=result["paths"], seed=1).mfpt.value


@pytest.mark.parametrize(
    "command, flags, shows",
    [
        ("field", "--at=0,0", "mfpt"),
        ("spread", "--times=0.1", "MSD"),
        ("signal", "--b=1 --pulse=0 --separation=0.1", "signal"),
        ("plot", "", "MFPT"),
    ],
)
@pytest.mark.slow
def test_ctrl_c_in_any_command_prints_what_it_has_and_writes_nothing(command, flags, shows, tmp_path):
    arguments = [command, saved(robin(), tmp_path), *flags.split(), "--paths=2e9", "-o", tmp_path / "a.png"]
    with subprocess.Popen([sys.executable, "-m", "snobm", *arguments], stdout=-1, stderr=-1, text=True) as process:
        while " of 2,000," not in (line := process.stderr.readline()) or line.startswith("0 of"):
            assert line
        process.send_signal(signal.SIGINT)
        table = process.communicate(timeout=60)[0]
    assert process.returncode == 130 and shows in table and "partial" in table and not list(tmp_path.glob("*.png"))


@pytest.mark.long
def test_names_stay_text_in_tables_and_plots(tmp_path):
    names = ["=1+1", "<b>x</b>", "$a_$", "[red]\x1b[2J"]
    traps = [trap([0.4 * k - 0.6, 0], 0.1, 9, 99, name=name) for k, name in enumerate(names)]
    file = saved(Problem(domain=DISK, traps=traps, start=[0, 0.5]), tmp_path)
    table = run("snobm", "simulate", file, "--paths", 1000).stdout
    assert all(name in table for name in names[:3]) and r"[red]\x1b[2J" in table
    done = run("snobm", "plot", file, "-o", tmp_path / "a.svg", "--paths", 500, "--map-paths", 2000)
    assert done.returncode == 0 and "&lt;b&gt;x&lt;/b&gt;" in (tmp_path / "a.svg").read_text()


@pytest.mark.long
def test_plot_in_three_dimensions(tmp_path):
    assert run("snobm", "plot", saved(quick_trap(3), tmp_path), cwd=tmp_path).returncode == 0
    assert (tmp_path / "problem.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("example, names", [("epithelium", ["12", "nucleus"]), ("spine", ["dendrite"])])
@pytest.mark.long
def test_plot_shows_what_was_read_with_its_names(example, names, tmp_path):
    output = tmp_path / "shapes.svg"
    assert run("snobm", "plot", ROOT / "examples" / f"{example}.yaml", "--geometry", "-o", output).returncode == 0
    assert all(f"<!-- {name} -->" in output.read_text() for name in names)


@pytest.mark.long
def test_a_walk_in_a_mesh_ends_without_libigls_complaint_of_leaks():
    done = run("snobm", "simulate", ROOT / "examples/spine.yaml", "--paths=2", "--seed=1")
    assert done.returncode == 0 and "leaked" not in done.stderr


@pytest.mark.long
def test_escape_from_the_spine_is_near_the_formula_for_a_head_on_a_neck():
    """T ≈ VL/(Dπa²) + V/(4aD) + L²/2D, by Berezhkovskii, Barzykin and Zitserman. The head is the mesh less its neck."""
    problem, a, length = snobm.load(ROOT / "examples/spine.yaml"), 0.1, 0.67
    head = problem.shapes[0].volume - math.pi * a**2 * length
    formula = (head * length / (math.pi * a**2) + head / (4 * a) + length**2 / 2) / 0.4
    result = snobm.simulate(problem, paths=2000, seed=1, tolerance=3e-3)
    assert abs(result.mfpt.value - formula) < 0.05 * formula + LIMIT * result.mfpt.stderr
    assert result.patches[0].value == 1


@pytest.mark.long
@pytest.mark.parametrize(
    "example",
    sorted({path.name for path in ROOT.glob("examples/*.yaml")} - {"spine.yaml", "axons.yaml", "packed_cells.yaml"}),
)
def test_examples_agree_with_finite_elements(example):
    file = ROOT / "examples" / example
    mfpt = json.loads(run("snobm", "simulate", file, "--paths", "5e4", "--seed", 1, "--json").stdout)["mfpt"]
    assert abs(mfpt["value"] - snobm.solve(file, method="fem").mfpt.value) < LIMIT * mfpt["stderr"]


@pytest.mark.long
def test_a_long_set_up_says_what_it_is_doing_and_a_warning_comes_once(tmp_path):
    law = {"distribution": "geninvgauss", "p": 2, "b": 1}  # SciPy inverts it by a root search over a quadrature
    spurred = {"shape": "polygon", "vertices": [[0, 0], [2, 0], [1, 0], [1, 1], [0, 1]], "local_time_threshold": law}
    (file := tmp_path / "problem.json").write_text(json.dumps({"domain": spurred, "start": [0.5, 0.5]}))
    first, second = (
        run("snobm", "simulate", file, "--paths=500", "--seed=1", "--json", SNOBM_CACHE=str(tmp_path)) for _ in "12"
    )
    assert "inverting the law geninvgauss" in first.stderr and "inverting" not in second.stderr
    assert first.stderr.count("warning: mended an outline") == 1 and "spur" in json.loads(first.stdout)["warnings"][0]
    assert json.loads(first.stdout)["mfpt"] == json.loads(second.stdout)["mfpt"]
