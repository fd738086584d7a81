"""A study's reference values: the model's, and the solved means of the paper's walks."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..reference.answer import NotApplicable
from ..reference.series import deviation
from ..solution import solve, solve_walk
from .cases import Case
from .records import write_record


def solve_study(cases: list[Case], output: str | Path) -> None:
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


def _answer(case: Case) -> dict[str, Any]:
    answer: dict[str, Any] = {"parameters": {"problem": case.problem.as_named(), "survival_at": case.shown_times}}
    problem = case.stands_for or case.problem
    if case.asymptotic:
        answer["asymptotic"] = solve(problem, method="asymptotic").as_dict()
    if case.reference == "any":
        for method in ("series", "exact", "identity", "fem"):
            with suppress(InputError):
                return answer | {"reference": solve(problem, method=method, survival_at=case.shown_times).as_dict()}
    elif case.reference != "none":
        with InputError.within(f"{case.study}, {case.labels}"):
            answer["reference"] = solve(problem, method=case.reference, survival_at=case.shown_times).as_dict()
    return answer
