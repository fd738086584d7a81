"""This module gives a study's reference values: the model's, and the solved means of the paper's walks."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..api.estimator import Estimator
from ..api.experiments.signals import Echo
from ..api.experiments.spreading import Spreading
from ..api.experiments.waveforms import Waveforms
from ..api.rates import Rates
from ..api.solution import solve, solve_revolved, solve_walk
from ..errors import InputError
from ..model import Problem
from ..reference.answer import NotApplicable, require
from ..reference.series import deviation
from ..studies.cases import Case
from .records import write_record

_MOST_SOLVED = 100


def solve_study(cases: list[Case], output: str | Path) -> None:
    """Solve a study's cases, and write their reference values."""
    questions, chains = {case.question: case for case in cases}, {case.chain: case for case in cases if case.chain}
    answers = {key: _answer(case) for key, case in questions.items()}
    for key, case in {case.question: case for case in cases if case.options}.items():
        if answers[key].get("reference", {}).get("method") == "series":
            answers[key]["deviation"] = deviation(case.stands_for or case.problem)
    write_record(
        output, "references", {"answers": answers, "chains": {key: _chain(case) for key, case in chains.items()}}
    )


def _chain(case: Case) -> dict[str, Any]:
    assert case.options
    try:
        return {"parameters": case.parameters, "solved": solve_walk(case.problem, case.options).as_dict()}
    except NotApplicable as error:
        return {"parameters": case.parameters, "refused": str(error)}


def _known(problem: Problem, estimator: Estimator, method: str) -> dict[str, tuple[float, float, str]]:
    """Return a value, its error and its method, for rows of a command's table; see `commands.asked_rows`."""
    from ..reference import waveforms
    from ..reference.arrays import array_diffusivity
    from ..reference.echoes import by_elements, by_modes, cell_diffusivity
    from ..reference.exact import exact

    if isinstance(estimator, Rates):  # a path from a radius r ends with the chance capacitance/r
        require(problem.is_concentric, "concentric balls")
        capacitance = (1 - exact(problem, ()).values[1]) * problem.domain.size
        return {
            "rate": (4 * np.pi * problem.domain.diffusivity * capacitance, 0, "exact"),
            "capacitance": (capacitance, 0, "exact"),
        }
    if isinstance(estimator, Echo):
        scheme, method = estimator.scheme, "modes" if method == "any" else method
        require(len(scheme.b) <= _MOST_SOLVED, f"at most {_MOST_SOLVED} measurements")
        if method == "free":
            return {str(k): (np.exp(-b * problem.domain.diffusivity), 0, method) for k, b in enumerate(scheme.b)}
        if isinstance(scheme, Waveforms):
            of_one = waveforms.by_modes if method == "modes" else waveforms.by_elements
            return {str(k): (*of_one(problem, q, scheme.steps[k]), method) for k, q in enumerate(scheme.q)}
        solver, timings = by_modes if method == "modes" else by_elements, np.column_stack(scheme[2:])
        found = (solver(problem, q[None], *timing) for q, timing in zip(scheme.q, timings, strict=True))
        return {str(k): (value[0], error[0], method) for k, (value, error) in enumerate(found)}
    require(isinstance(estimator, Spreading) and method != "any", "a signal")
    if method == "membranes":  # two in each cell, across x
        along = 1 / problem.domain.diffusivity
        across = along + 2 / (problem.traps[0].rates[0] * np.ptp(problem.shapes[0].bounds, axis=0)[0] / 2)
        slopes: Any = [(1 / across, 0), (1 / along, 0)]
    else:
        slopes = (
            [array_diffusivity(problem)] * problem.dimension
            if method == "multipoles"
            else np.transpose(cell_diffusivity(problem))
        )
    known: dict[str, Any] = {
        f"effective_diffusivity {axis}": (*slope, method) for axis, slope in zip("xyz", slopes, strict=False)
    }
    volumes = np.array([trap.geometry.volume for trap in problem.traps])  # the traps are apart
    held = volumes * [trap.has_membrane * (1 - trap.bias) / trap.bias for trap in problem.traps]
    shares = held / (problem.shapes[0].volume - volumes.sum() + held.sum())
    return known | {f"occupancy trap {j}": (share, 0, "equilibrium") for j, share in enumerate(shares) if share}


def _answer(case: Case) -> dict[str, Any]:
    answer: dict[str, Any] = {"parameters": {"problem": case.problem.as_named(), "survival_at": case.shown_times}}
    problem = case.stands_for or case.problem
    if case.ask and case.reference != "none":
        with suppress(*[NotApplicable] * (case.reference == "any")):
            answer["known"] = _known(problem, case.ask.estimator, case.reference)
        return answer
    if case.solver:
        with InputError.within(f"{case.study}, {case.labels}"):
            answer["solution"] = solve(problem, survival_at=case.survival_at, **case.solver).as_dict()
    if case.asymptotic:
        answer["asymptotic"] = solve(problem, method="asymptotic").as_dict()
    if case.reference == "any":
        for method in ("series", "exact", "identity", "fem"):
            with suppress(InputError):
                return answer | {"reference": solve(problem, method=method, survival_at=case.shown_times).as_dict()}
    elif case.reference == "revolved":
        answer["reference"] = solve_revolved(problem, case.shown_times).as_dict()
    elif case.reference != "none":
        with InputError.within(f"{case.study}, {case.labels}"):
            answer["reference"] = solve(problem, method=case.reference, survival_at=case.shown_times).as_dict()
    return answer
