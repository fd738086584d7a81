"""A study's reference values."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..solution import solve
from .cases import Case
from .records import write_record


def solve_study(cases: list[Case], output: str | Path) -> None:
    questions = {case.question: case for case in cases}
    write_record(output, "references", {"answers": {key: _answer(case) for key, case in questions.items()}})


def _answer(case: Case) -> dict[str, Any]:
    answer: dict[str, Any] = {"parameters": {"problem": case.problem.as_dict(), "survival_at": case.shown_times}}
    if case.asymptotic:
        answer["asymptotic"] = solve(case.problem, method="asymptotic").as_dict()
    if case.reference == "any":
        for method in ("series", "exact", "identity"):
            try:
                return answer | {
                    "reference": solve(case.problem, method=method, survival_at=case.shown_times).as_dict()
                }
            except InputError:
                continue
    elif case.reference != "none":
        with InputError.within(f"{case.study}, {case.labels}"):
            answer["reference"] = solve(case.problem, method=case.reference, survival_at=case.shown_times).as_dict()
    return answer
