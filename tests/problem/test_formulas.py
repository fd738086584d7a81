"""Formulas: what is refused, and that kernels compute what NumPy does."""

import ctypes

import numpy as np
import pytest
from llvmlite import ir
from problems import DISK

from snobm import InputError, Problem
from snobm.backends.machine_code import compile_object, load_object
from snobm.jit import Table
from snobm.model.formulas import _ARGUMENTS, parse, sample
from snobm.tallies.formulas import traced

REFUSED = {
    "sinn(x)": "unknown function 'sinn'; did you mean 'sin'",
    "2*X": "unknown name 'X'; did you mean 'x'",
    "exp": r"write exp\(…\)",
    "2x": "write a product as 2",
    "atan2(x)": "takes 2 arguments",
    "9**9**9**9": "not finite",
    "x/(1/0)": "not finite",
    "1" * 400 + "*x": "not finite",
    "__import__('os').system('touch pwned')": "not a formula",
    "__import__(x)": "unknown function",
    "x.__class__": "not allowed",
    "[x for x in y]": "not allowed",
    "(lambda: 1)()": "not allowed",
    "x # y": "not a formula",
    "x+" * 1000 + "x": "too long",
    "(" * 500 + "x" + ")" * 500: "too deeply",
    "-" * 1900 + "x": "too deeply",
    "": "not a formula",
    "nan": "unknown name",
    "inf": "must be finite",
}


@pytest.mark.parametrize("formula", REFUSED, ids=lambda text: text[:20])
def test_refused(formula):
    with pytest.raises(InputError, match=f"domain.source: .*{REFUSED[formula]}"):
        Problem(domain=DISK | {"source": formula})


def test_it_is_read_as_a_mathematician_writes_it():
    assert parse("2*x^2 − π·y²") == parse("2*(x**2) - pi*(y**2)")
    assert sample(parse("-x^2 + 2^3^2 + (0 < x <= 3)"), {"x": 3.0}) == -9 + 512 + 1


ONE = [f"{name}(x/7)" for name, count in _ARGUMENTS.items() if count == 1]
TWO = [f"{name}(x, y)" for name, count in _ARGUMENTS.items() if count == 2]


@pytest.mark.parametrize(
    "formula", [*ONE, *TWO, "exp(100*x)", "sin(1000*x)", "erfc(x)", "x^3/y^-2", "x^y", "x^floor(y)", "2^x", "x < y"]
)
def test_a_kernel_computes_what_numpy_does(formula):
    def write(given, found):
        x, y = (Table(given, "f8")[k] for k in (0, 1))
        Table(found, "f8")[x.to(ir.IntType(32)) & 0] = traced(parse(formula), {"x": x, "y": y})

    kernel, found = load_object(compile_object(write, 1, 2), 2), ctypes.c_double()
    for point in np.random.default_rng(1).uniform(-7, 7, (200, 2)):
        kernel(point.ctypes.data, ctypes.addressof(found))
        if np.isfinite(truth := sample(parse(formula), dict(zip("xy", point, strict=True)))):
            assert found.value == pytest.approx(truth, rel=1e-9, abs=1e-12 * (formula[:3] != "exp"))
