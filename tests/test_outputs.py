"""No output destroys a file, and none drops what the user wrote."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from harness import run
from PIL import Image
from problems import DISK, robin, three_traps, trap
from scipy.io import netcdf_file

import snobm
from snobm import InputError, Problem
from snobm.geometry import arrange
from snobm.plots import fonts
from snobm.tallies.positions import origins, trail
from snobm.transport import make_options


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "traps.csv").write_text("x,y,radius\n0.3,0,0.2\n")
    traps = {"file": "traps.csv", "permeability": 1, "absorption_rate": 1}
    data = {"domain": DISK, "traps": traps, "start": [0, 0], "units": {"length": "um", "time": "ms"}}
    (tmp_path / "problem.json").write_text(json.dumps(data))
    (tmp_path / "points.csv").write_text("x,y\n0,0\n")
    (tmp_path / "scheme.csv").write_text("VERSION: 1\n1 0 0 0.04 0.02 0.01 0.04\n")
    (tmp_path / "link.csv").symlink_to("traps.csv")
    return tmp_path


@pytest.mark.parametrize(
    "command, flags",
    [
        (snobm.simulate, {"output": "traps.csv"}),
        (snobm.simulate, {"output": "link.csv"}),
        (snobm.simulate, {"samples": "problem.json"}),
        (snobm.simulate, {"output": "a.csv", "samples": "new/../a.csv"}),
        (snobm.solve, {"output": "traps.csv"}),
        (snobm.field, {"points": "points.csv", "output": "./points.csv"}),
        (snobm.spread, {"times": 1, "output": "traps.csv"}),
        (snobm.signal, {"scheme": "scheme.csv", "output": "scheme.csv"}),
    ],
)
def test_an_output_that_the_run_also_uses_is_refused(folder, command, flags):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(InputError, match="would overwrite"):
        command("problem.json", **flags)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_plot_does_not_replace_the_image_of_its_own_name(folder):
    Image.fromarray(np.pad(np.ones((9, 9), "u1"), 2)).save("cell.png")
    (folder / "cell.yaml").write_text("domain: {file: cell.png}")
    done = run("snobm", "plot", "cell.yaml", cwd=folder)
    assert done.returncode == 2 and "would overwrite" in done.stderr and Image.open("cell.png").size == (13, 13)


def test_an_output_is_written_through_a_link_or_a_pipe(folder):
    (folder / "points.csv").chmod(0o640)
    (link := folder / "latest.csv").symlink_to("points.csv")
    os.mkfifo(pipe := folder / "pipe.csv")
    received = []
    (reader := threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)).start()
    snobm.simulate("problem.json", paths=100, output=link, samples=pipe)
    reader.join(30)
    assert link.is_symlink() and pipe.is_fifo() and received[0].count("\n") == 101
    assert (folder / "points.csv").read_text().startswith("quantity") and link.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("way", ["command", "library"])
def test_sigterm_leaves_no_part_of_a_file(tmp_path, way):
    (tmp_path / "problem.json").write_text(json.dumps(three_traps(1).as_dict()))
    arguments = {
        "command": ["-m", "snobm", "simulate", "problem.json", "--paths=1e12", "--samples=paths.csv", "--json"],
        "library": ["-c", "import snobm; snobm.simulate('problem.json', paths=1e12, samples='paths.csv')"],
    }
    process = subprocess.Popen([sys.executable, *arguments[way]], cwd=tmp_path, stdout=subprocess.PIPE)
    while not any(file.stat().st_size > 50_000 for file in tmp_path.glob(".*.part")):
        assert process.poll() is None
        time.sleep(0.05)
    process.terminate()
    printed = process.communicate(timeout=60)[0]
    assert [file.name for file in tmp_path.iterdir()] == ["problem.json"]
    assert process.returncode == (130 if way == "command" else -signal.SIGTERM)
    assert way == "library" or json.loads(printed)["partial"]


NAMED = Problem(
    domain=DISK | {"patches": [{"name": "=pore()", "center": [1, 0], "radius": 0.3, "reactivity": 1}]},
    traps=[trap([0, 0], 0.3, 1, 1, name="细胞核")],
    start=[0.5, 0],
)


@pytest.mark.parametrize(
    "command, flags", [(snobm.simulate, {"paths": 999}), (snobm.solve, {}), (snobm.spread, {"times": 1})]
)
@pytest.mark.long
def test_a_table_keeps_the_names_as_text(command, flags, tmp_path):
    command(NAMED, output=tmp_path / "out.csv", **flags)
    names = dict(pd.read_csv(tmp_path / "out.csv").dropna(subset=["trap", "name"])[["trap", "name"]].to_numpy())
    assert names == {"trap 0": "细胞核"} | ({} if command is snobm.spread else {"patch 0": "'=pore()"})


@pytest.mark.slow
def test_letters_that_no_font_has_get_one_plain_warning(tmp_path, monkeypatch, recwarn):
    bundled = [font for font in fonts.font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(fonts.font_manager.fontManager, "ttflist", bundled)
    snobm.simulate(NAMED, paths=999, output=tmp_path / "out.png")
    (warning,) = recwarn
    assert str(warning.message).startswith("no installed font has the letters '核细胞'")


def test_letters_that_another_font_has_are_drawn_with_it(tmp_path, recwarn):
    figure = snobm.solve(Problem(domain=DISK, traps=[trap([0, 0], 0.3, 1, 1, name="ℊ𝒜")], start=[0.5, 0])).plot()
    figure.savefig(tmp_path / "out.png")
    assert not recwarn and len(figure.axes[0].get_yticklabels()[0].get_fontfamily()) > 1


@pytest.mark.parametrize("where", [{"grid": 3}, {"at": [[0, 0], [0, 0.5]]}])
def test_a_netcdf_file_names_its_units_and_coordinates(folder, where):
    snobm.field("problem.json", paths=50, output="out.nc", **where)
    with netcdf_file("out.nc", mmap=False) as file:
        x, value, stderr = (file.variables[name] for name in ("x", "value", "stderr"))
        assert file.Conventions.startswith(b"CF-") and (x.units, x.axis, value.units) == (b"um", b"X", b"ms")
        assert value.ancillary_variables == b"stderr" and np.isnan(stderr._FillValue)
        assert getattr(value, "coordinates", None) == (None if "grid" in where else b"x y")


def test_a_drawn_walk_of_algorithm_1_stays_in_the_disk_and_ends_on_its_wall():
    problem = robin(1)
    walk = arrange(problem), make_options(problem, method="skorokhod", delta=0.05), 1, 10_000
    radii = np.hypot(*origins(*walk).T)
    assert radii[0] == 0 and radii.max() < 1 + 1e-6 and radii[-1] == pytest.approx(1, abs=1e-6)
    assert np.hypot(*trail(*walk)[-1]) > 1 + 1e-6  # before it is put back
