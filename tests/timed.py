"""What several benchmarks share."""

import os
import subprocess
import sys

from harness import ROOT

import snobm
from snobm import Problem
from snobm.validation.meshes import mesh_of, sphere


def meshed_ball(triangles):
    return Problem(domain=mesh_of(sphere(triangles), reactivity=1), start=[0, 0, 0])


def spine():
    return snobm.load(ROOT / "examples/spine.yaml")


def peak_megabytes(*arguments):
    """Of a whole command. A fresh shell starts it, since a child begins with its parent's peak."""
    measure = "import os, subprocess as s, sys; p = s.Popen(sys.argv[1:], stdout=-3); _, e, u = os.wait4(p.pid, 0)"
    command = [sys.executable, "-c", f"{measure}; print(u.ru_maxrss); sys.exit(e)", sys.executable, "-m", "snobm"]
    return int(subprocess.check_output([*command, *map(os.fspath, arguments)], stderr=subprocess.DEVNULL)) / 1024
