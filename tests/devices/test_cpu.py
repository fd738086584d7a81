"""Lanes, and the cache of compiled kernels."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from harness import ROOT, run
from problems import l_shape, robin, three_traps

import snobm
from snobm.backends.cpu import Cpu
from snobm.geometry import arrange
from snobm.tallies.time import Times
from snobm.transport.options import make_options
from snobm.transport.scene import make_scene


@pytest.mark.parametrize("problem", [three_traps(1), l_shape()])
def test_the_number_of_lanes_changes_no_bit(problem):
    scene = make_scene(arrange(problem), make_options(problem), Times())
    alone, together = (Cpu(scene, 1, width).walk(1, 0, 500, lambda ended: True) for width in (1, None))
    assert (alone.readings() == together.readings()).all() and (alone.ends() == together.ends()).all()


@pytest.mark.long
def test_kernels_are_cached_outside_the_package_and_a_damaged_one_is_rebuilt(tmp_path):
    (file := tmp_path / "problem.json").write_text(json.dumps(robin().as_dict()))

    def mean():
        # The first choice of folder cannot be made, for its parent is a file.
        folders = {"SNOBM_CACHE": str(file / "cache"), "XDG_CACHE_HOME": str(tmp_path)}
        return json.loads(run("snobm", "simulate", file, "--paths=100", "--seed=1", "--json", **folders).stdout)["mfpt"]

    first = mean()
    kernel = max((tmp_path / "snobm").iterdir(), key=lambda file: file.stat().st_size)
    code, inode = kernel.read_bytes(), kernel.stat().st_ino
    assert mean() == first and kernel.stat().st_ino == inode
    kernel.write_bytes(code[:1000])
    assert mean() == first and len(kernel.read_bytes()) == len(code)


@pytest.mark.long
def test_code_that_was_edited_after_its_import_is_not_stored_under_the_new_key(tmp_path):
    shutil.copytree(ROOT / "snobm", tmp_path / "snobm")
    walk = "print(snobm.simulate(snobm.Problem(domain=%r, start=[0, 0]), paths=1000, seed=1).mfpt.value)"
    walk %= robin().as_dict()["domain"]
    edit = "f = Path('snobm/transport/history.py'); f.write_text(f.read_text().replace('d(duration', 'd(2 * duration'))"

    def mean(*lines):
        script = "\n".join(["from pathlib import Path", "import snobm.api.simulation", *lines])
        environment = os.environ | {"SNOBM_CACHE": str(tmp_path / "cache")}
        return float(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment))

    old, new = mean(edit, walk), mean(walk)
    assert old == snobm.simulate(robin(), paths=1000, seed=1).mfpt.value and new > 1.8 * old
