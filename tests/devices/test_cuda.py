"""The CUDA kernels: compiled for real cards, run in the simulator, and run on a card if there is one."""

import json
import re

import pytest
from harness import LIMIT, SEED, apart, run, scores, with_long
from kernels import ARCHITECTURES, KERNELS, PROGRAMS, compiled
from problems import robin, three_traps

import snobm
from snobm.backends.cuda import sharing as cards


@pytest.mark.parametrize("architecture", with_long(ARCHITECTURES, ARCHITECTURES[1:]))
@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.slow
def test_compiles_without_spills_or_float64(name, architecture):
    kernel = compiled(name, architecture)
    assert kernel.cubin.startswith(b"\x7fELF") and kernel.spilled_bytes == 0
    assert ".local" not in kernel.ptx and "call" not in re.findall(r"^\s*(\w+)", kernel.ptx, re.MULTILINE)
    assert (".f64" in kernel.ptx) == (name == "layer, float64 positions")


@pytest.mark.parametrize("problem, flags", [(three_traps(1), {}), (robin(1), {"method": "zhou", "delta": 0.05})])
@pytest.mark.long
def test_the_simulator_agrees_with_the_cpu(problem, flags, tmp_path):
    (file := tmp_path / "problem.json").write_text(json.dumps(problem.as_dict()))
    arguments = [f"--{key}={value}" for key, value in flags.items()] + ["--paths=2000", "--seed=1", "--json"]
    found = json.loads(run("snobm", "simulate", file, "--device=cuda", *arguments, NUMBA_ENABLE_CUDASIM="1").stdout)
    cpu = snobm.simulate(problem, paths=2000, seed=1, device="cpu", **flags).as_dict()
    assert found["device"] == "cuda-simulator" and (found["mfpt"], found["steps"]) == (cpu["mfpt"], cpu["steps"])


def test_jobs_take_different_cards(tmp_path, monkeypatch):
    monkeypatch.setenv(cards.CARDS, "0,1")
    taken = []

    def take():
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,7")
        return cards.one_gpu(tmp_path)

    with take():
        taken.append(cards.os.environ["CUDA_VISIBLE_DEVICES"])
        with take():
            taken.append(cards.os.environ["CUDA_VISIBLE_DEVICES"])
    with take():
        assert [*taken, cards.os.environ["CUDA_VISIBLE_DEVICES"]] == ["4", "7", "4"]


@pytest.mark.gpu
@pytest.mark.parametrize("name", KERNELS)
def test_a_card_agrees_with_the_cpu(name):
    problem, flags = KERNELS[name]
    card = snobm.simulate(problem, paths=1e5, seed=1, device="cuda", **flags)
    assert (
        card.device == "cuda" and card.mfpt == snobm.simulate(problem, paths=1e5, seed=1, device="cuda", **flags).mfpt
    )
    assert apart(card, snobm.simulate(problem, paths=2e4, seed=2, device="cpu", **flags)).max() < LIMIT


@pytest.mark.gpu
def test_a_card_agrees_with_the_series():
    result = snobm.simulate(three_traps(0.1), paths=2e7, seed=SEED, device="cuda", survival_at=[0.05, 5])
    assert abs(scores(result, snobm.solve(three_traps(0.1), survival_at=[0.05, 5]))).max() < LIMIT


def test_ptx_for_a_later_card_leaves_nothing_for_the_driver_to_fuse():
    assert re.search(r"\b(add|sub|mul)\.f32", compiled("layer, no traps", 90).ptx)
    later = compiled("layer, no traps", 150)
    assert later.cubin == later.ptx.encode() + b"\0" and not re.search(r"\b(add|sub|mul)\.f32", later.ptx)
