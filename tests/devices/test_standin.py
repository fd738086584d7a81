"""The CUDA path on the stand-in driver: numba-cuda, NVVM, launches and copies are real, and the PTX is run."""

import json
import os
import subprocess
import sys
from functools import cache

import pytest
from harness import ROOT, run, with_long
from kernels import KERNELS
from problems import robin

import snobm

TALLIES = """
import ctypes, json, sys
from kernels import KERNELS
from snobm.api.estimator import Sampler, Settings
from snobm.api.simulation import AbsorptionTimes
from snobm.transport.options import make_options

def walked(problem, flags, device):
    setting, kept = Settings(make_options(problem, **flags, max_time=3), 1, device), []
    run = Sampler(AbsorptionTimes(problem, [1, 0.1, 0], marks=[10, 700]), setting)
    run.estimator.keep = lambda paths: kept.extend(paths.readings[:, 0].tolist())
    run.walk(5, 1500)
    return [run.sums.as_dict(), {mark: sums.as_dict() for mark, sums in run.estimator.marks.items()}, kept]

found = {name: [walked(*KERNELS[name], device) for device in ("cuda", "cpu")] for name in sys.argv[1:]}
print(json.dumps([found, ctypes.c_uint.in_dll(ctypes.CDLL("libcuda.so.1"), "standin_widest_grid").value]))
"""


def tallies(names, **environment):
    environment = os.environ | environment | {"PYTHONPATH": str(ROOT / "tests")}
    return json.loads(subprocess.check_output([sys.executable, "-c", TALLIES, *names], env=environment))


MAIN = (
    "layer, three traps", "layer, polygons", "layer, float64 positions", "layer, a mesh",
    "layer, open space and resetting", "skorokhod, three traps",
)  # fmt: skip
OTHERS = tuple(name for name in KERNELS if name not in MAIN)


@pytest.fixture(scope="module")
def walked(card):
    return cache(lambda names: tallies(names, **card)[0])


@pytest.mark.parametrize("name", with_long(KERNELS, OTHERS))
@pytest.mark.slow
def test_each_kernel_gives_the_cpus_bits(walked, name):
    on_card, on_cpu = walked(MAIN if name in MAIN else OTHERS)[name]
    assert on_card == on_cpu and sum(on_card[0]["count"].values()) == 1495 == len(on_card[2])


GUIDED = """
import json, snobm
from kernels import GUIDED_KERNELS

def walked(problem, flags, device):
    found = snobm.simulate(problem, **flags, paths=300, seed=1, guide="always", device=device).as_dict()
    return found["device"], [found[key] for key in ("mfpt", "splitting", "wall")], found["guide"]["gain"]

print(json.dumps([[walked(*each, device) for each in GUIDED_KERNELS.values()] for device in ("cuda", "cpu")]))
"""


@pytest.mark.long
def test_guided_estimates_have_the_cpus_bits(card):
    environment = os.environ | card | {"PYTHONPATH": str(ROOT / "tests")}
    on_card, on_cpu = json.loads(subprocess.check_output([sys.executable, "-c", GUIDED], env=environment))
    assert on_card == [["cuda", *rest] for _, *rest in on_cpu] and all(gain > 2 for *_, gain in on_cpu)


FIELDS = """
import json, snobm
from snobm.model.formulas import _ARGUMENTS
from snobm.validation.known_fields import KNOWN, Known

every = " + ".join(f"{name}({', '.join(['x/3 + 0.5', 'y'][:count])})" for name, count in _ARGUMENTS.items())
disk = {"shape": "disk", "radius": 1, "reactivity": 3, "source": f"{every} + 2^x + (x < y)"}
names = ["Robin, in time", "Robin, steady, 3D", "furnished L, in time", "flux through a disk", "source in a box"]
cases = [Known(snobm.Problem(domain=disk), [[0.5, 0]], None), *(KNOWN[name]() for name in names)]
flags = [{"paths": 200, "seed": 1, "device": device} for device in ("cuda", "cpu")]
runs = [[snobm.field(case.problem, at=case.at, time=case.time, **each) for case in cases] for each in flags]
print(json.dumps([[[found.device, found.as_dict()["field"]] for found in run] for run in runs]))
"""


@pytest.mark.long
def test_fields_give_the_cpus_bits(card):
    on_card, on_cpu = json.loads(subprocess.check_output([sys.executable, "-c", FIELDS], env=os.environ | card))
    assert on_card == [["cuda", field] for _, field in on_cpu] and all(field[0]["stderr"] for _, field in on_cpu)


EXPERIMENTS = """
import json, snobm
from snobm.validation.cells import array

def found(device):
    problem, flags = array(2, 0.3, 1, center=0.1, diffusivity=0.5), {"paths": 700, "seed": 1, "device": device}
    signal = snobm.signal(problem, b=[0.5, 1, 2], direction=[1, 2, 1], pulse=0.05, separation=0.1, **flags)
    spread = snobm.spread(problem, times=[0.1, 0.2], **flags)
    return signal.device, signal.as_dict()["signal"], spread.as_dict()["spread"]

print(json.dumps([found("cuda"), found("cpu")]))
"""


@pytest.mark.long
def test_spreads_and_signals_give_the_cpus_bits(card):
    on_card, on_cpu = json.loads(subprocess.check_output([sys.executable, "-c", EXPERIMENTS], env=os.environ | card))
    assert on_card == ["cuda", *on_cpu[1:]] and 0 < on_cpu[1][2]["value"] < on_cpu[1][0]["value"] < 1


MEASUREMENTS = """
import json, numpy, snobm
from problems import honeycomb
from snobm.validation.cells import array

def found(device):
    flags, crowd = {"paths": 300, "seed": 1, "device": device}, honeycomb(0.05, permeability=9, reactivity=1, name="a")
    cell = array(2, 0.3, 1, center=0.1, reactivity=0.5, absorption_rate=1, initial="exp(-9*x)")
    gradient = numpy.array([[9, 0, 5], [0, 7, 0], [-9, 0, 0], [0, -7, -5]]) * 9
    runs = [
        snobm.simulate(crowd, record="place,residence,local_time", guide="none", **flags),
        snobm.signal(cell, gradient=gradient, dt=5e-5, **flags),
        snobm.field(cell, over=["bulk", "domain"], time=[0.05, 0.2], **flags),
    ]
    return [run.as_dict() | {"seconds": 0} for run in runs]

print(json.dumps([found("cuda"), found("cpu")]))
"""


@pytest.mark.long
def test_records_waveforms_and_means_give_the_cpus_bits(card):
    environment = os.environ | card | {"PYTHONPATH": str(ROOT / "tests")}
    on_card, on_cpu = json.loads(subprocess.check_output([sys.executable, "-c", MEASUREMENTS], env=environment))
    assert on_card == [each | {"device": "cuda"} for each in on_cpu] and on_cpu[0]["local_time"]["a"]["stderr"]


@pytest.mark.parametrize("swap", ["sub.f32=add.f32", "xor.b32=or.b32"])
@pytest.mark.slow
def test_a_wrong_instruction_is_noticed(card, swap):
    on_card, on_cpu = tallies(["layer, no traps"], **card, STANDIN_SWAP=swap)[0]["layer, no traps"]
    assert on_card[0] != on_cpu[0]


@pytest.mark.long
def test_the_grid_is_what_the_driver_says_the_card_holds(card):
    assert [tallies(["layer, no traps"], **card, STANDIN_BLOCKS=blocks)[1] for blocks in "25"] == [4, 10]


@pytest.fixture
def simulate(tmp_path, card):
    (file := tmp_path / "problem.json").write_text(json.dumps(robin().as_dict()))
    return lambda device, **more: run(
        "snobm", "simulate", file, "--device", device, "--paths=200", "--seed=1", "--json", **card, **more
    )


@pytest.mark.long
def test_a_second_process_launches_without_compiling(simulate, tmp_path):
    first, second = (simulate("auto", SNOBM_CACHE=str(tmp_path), PYTHONPROFILEIMPORTTIME="1") for _ in "12")
    assert " numba\n" in first.stderr and " numba\n" not in second.stderr and "Warning" not in first.stderr
    for done in (first, second):
        found = json.loads(done.stdout)
        assert found["device"] == "cuda"
        assert found["mfpt"]["value"] == snobm.simulate(robin(), paths=200, seed=1, device="cpu").mfpt.value


FAULTS = [
    ({"STANDIN_BUSY": "1"}, "the card is busy"),
    ({"STANDIN_VERSION": "11040"}, "driver is too old: it supports CUDA 11.4"),
    ({"STANDIN_INIT": "35"}, "driver is too old"),
    ({"STANDIN_INIT": "803"}, "reboot"),
    ({"STANDIN_INIT": "3"}, "was forked"),
    ({"STANDIN_INIT": "802"}, "fabric manager"),
    ({"STANDIN_ARCH": "35"}, "sm_35, is too old for the CUDA toolkit"),
    ({"STANDIN_MEMORY": "40"}, "out of memory"),
]


@pytest.mark.parametrize("case", with_long(FAULTS, FAULTS[2:-1]))
@pytest.mark.slow
def test_auto_says_why_and_uses_the_cpu_and_cuda_names_the_cause(simulate, case):
    fault, cause = case
    auto, cuda = simulate("auto", **fault), simulate("cuda", **fault)
    found = json.loads(auto.stdout)
    assert found["device"] == "cpu" and cause in found["warnings"][-1] and auto.stderr.count(cause) == 1
    assert (cuda.returncode, cuda.stdout) == (2, "") and cause in cuda.stderr and "Traceback" not in cuda.stderr


@pytest.mark.long
def test_a_card_that_is_newer_than_the_toolkit_is_given_ptx(card):
    on_card, on_cpu = tallies(["layer, no traps"], **card, STANDIN_ARCH="150")[0]["layer, no traps"]
    assert on_card == on_cpu


def test_a_launch_that_times_out_is_named(simulate):
    done = simulate("cuda", STANDIN_LAUNCH="702")
    assert done.returncode == 2 and "drives a display" in done.stderr


def test_a_toolkit_that_cannot_compile_is_passed_over(simulate, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import numpy\ndel numpy.row_stack\nnumpy.__all__.remove('row_stack')\n")
    done = simulate("auto", PYTHONPATH=str(tmp_path), SNOBM_CACHE=str(tmp_path))
    assert json.loads(done.stdout)["device"] == "cpu" and "cannot compile here (AttributeError" in done.stderr


def test_the_next_card_is_tried_and_having_none_is_no_news(simulate):
    assert json.loads(simulate("auto", STANDIN_CARDS="2", STANDIN_BUSY="1").stdout)["device"] == "cuda"
    assert "using the CPU" not in simulate("auto", STANDIN_CARDS="0").stderr
