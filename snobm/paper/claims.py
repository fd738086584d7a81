"""This module lists the paper's quantitative claims, and tests each with each method.

The paper's own methods are judged by their solved means, with a walk beside each as evidence. The layer method has no
solved mean, and is judged by its walks.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..studies.rows import select
from .parameters import LARGEST_EPSILON, ROBIN_DELTAS, SINGLE_TRAP_DELTAS, Change, with_changes
from .points import against_asymptotics, against_reference, as_walked, difference
from .rules import PLACES, Bounded, Larger, Rule, Steady

NOT_THE_PAPERS = "not the paper's parameters"
COLUMNS = (
    "figure", "claim", "paper", "method", "points", "ours", "low", "high", "paths", "delta", "at", "verdict", "noise",
    "chance", "walked", "walked_stderr", "assumed", "walked_paths",
)  # fmt: skip


def _plain(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return against_reference(rows[rows.method == method])


class Claim(NamedTuple):
    """This is one of the paper's claims, with what it takes to test it."""

    figure: str
    name: str  # as the table of claims has it
    paper: str
    statement: str  # which needs no other claim beside it
    study: str
    panel: str
    rule: Rule
    methods: tuple[str, ...]  # the first is the one that the paper ran
    points: Callable[[pd.DataFrame, str], pd.DataFrame] = _plain  # from the panel's rows, for a method
    chosen: Mapping[str, tuple[float, ...]] = {}  # our parameters, each with any values of it that the paper does give
    quantity: str = "mfpt"


def _zhou_and_own(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    rows = rows[rows.delta.between(*ROBIN_DELTAS)]
    return difference(_plain(rows, "zhou"), _plain(rows, method))


def _smallest_trap(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return _plain(rows[rows.radius == rows.radius.min()], method)


def _fewest_paths(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return against_reference(rows[rows.method == method], paths=5e4)


def _fine_deltas(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return _plain(rows[rows.delta.between(min(SINGLE_TRAP_DELTAS), max(SINGLE_TRAP_DELTAS))], method)


def _two_finest(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return difference(*(_plain(rows[rows.delta == delta], method) for delta in SINGLE_TRAP_DELTAS[:2]))


def _small_traps(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return against_asymptotics(rows[rows.epsilon <= LARGEST_EPSILON], method)


_WITH_LAYER, _WITH_SERIES = ("skorokhod", "layer"), ("skorokhod", "layer", "series")
_OPEN_IN_3A: dict[str, tuple[float, ...]] = {"delta": (), "paths": (), "start": ()}
CLAIMS = (
    Claim(
        "3a", "The error falls to below 0.5%", "< 0.5%",
        "In a disk with an absorbing wall, the error falls below 0.5%",
        "robin", "paths", Bounded(0.005), _WITH_LAYER, chosen=_OPEN_IN_3A,
    ),
    Claim(
        "3a", "The error falls steadily with M", "→ 0",
        "In that disk, the error keeps falling as paths are added",
        "robin", "paths", Steady(), _WITH_LAYER, chosen=_OPEN_IN_3A,
    ),
    Claim(
        "3a", "Zhou's error settles just under 9%", "8% to 9%",
        "In that disk, Zhou's method has an error just under 9%",
        "robin", "paths", Bounded(0.09, lower=0.08), ("zhou",), chosen=_OPEN_IN_3A,
    ),
    Claim(
        "3b", "Zhou's error is larger than Algorithm 1's at every δ", "> 0",
        "Zhou's method has the larger error at every δ",
        "robin", "delta", Larger(), ("skorokhod",), _zhou_and_own, {"delta": ROBIN_DELTAS, "start": ()},
    ),
    Claim(
        "4a", "The error is below 0.25% at every point", "< 0.25%",
        "With one trap, the error is below 0.25%",
        "single_trap", "points", Bounded(0.0025), _WITH_LAYER, chosen={"radius": ()},
    ),
    Claim(
        "4a", "That holds for small R too", "< 0.25%",
        "With one small trap, the error is still below 0.25%",
        "single_trap", "points", Bounded(0.0025), _WITH_LAYER, _smallest_trap, {"radius": ()},
    ),
    Claim(
        "4b", "The error is within 0.5% for M ≥ 5·10⁴", "< 0.5%",
        "With one trap, 50,000 paths bring the error within 0.5%",
        "single_trap", "paths", Bounded(0.005), ("skorokhod", "overshoot", "layer"), _fewest_paths,
    ),
    Claim(
        "4b", "The error is below 1% for δ ≤ 0.005", "< 1%",
        "With one trap, the error is below 1% for δ ≤ 0.005",
        "single_trap", "delta", Bounded(0.01), ("skorokhod", "overshoot"), _fine_deltas, {"delta": SINGLE_TRAP_DELTAS},
    ),
    Claim(
        "4b", "The error rises from δ = 0.0025 to 0.001", "> 0",
        "With one trap, the error rises from δ = 0.0025 to δ = 0.001",
        "single_trap", "delta", Larger(), ("skorokhod",), _two_finest,
    ),
    Claim(
        "5b", "Asymptotic and simulated MFPT agree within 1%", "< 1%",
        "For three small traps, asymptotic times are within 1%",
        "three_traps", "mfpt", Bounded(0.01), _WITH_SERIES, against_asymptotics, {"permeability": (), "start": ()},
    ),
    Claim(
        "5c", "So do the splitting probabilities", "< 1%",
        "Asymptotics give each trap's share within 1%",
        "three_traps", "splitting", Bounded(0.01), _WITH_SERIES, against_asymptotics, {"start": ()}, "splitting",
    ),
    Claim(
        "5d", "The MFPT agrees within 3% for ε ≤ 0.2", "< 3%",
        "Asymptotic times are within 3% up to a radius of 0.2",
        "three_traps", "epsilon", Bounded(0.03), _WITH_SERIES, _small_traps,
        {"epsilon": (LARGEST_EPSILON,), "start": ()},
    ),
)  # fmt: skip


class Trial(NamedTuple):
    """This is a claim, tested with one method at some points. It is one row of the table of claims."""

    claim: Claim
    method: str
    points: pd.DataFrame

    @property
    def decisive(self) -> pd.Series | None:
        """Return the point that is hardest on the claim, or None if a changed config lacks one or cannot solve it."""
        slack = self.claim.rule.slack(self.points)
        return None if slack.empty or slack.isna().any() else self.points.iloc[slack.argmin()]

    def row(self, changes: Sequence[Change] = ()) -> dict[str, Any]:
        """Return its row, which shows the decisive point. There is no verdict on parameters that were changed."""
        claim, points = self.claim, self.points
        is_changed = any(change.affects(claim.study, claim.panel) for change in changes)
        found = {"figure": claim.figure, "claim": claim.name, "paper": claim.paper, "method": self.method}
        found |= {"verdict": NOT_THE_PAPERS if is_changed else claim.rule.verdict(points)}
        if (point := self.decisive) is None:
            return found | {"points": len(points)}
        place = [f"{key} {point[key]:g}" for key in PLACES if key in point] + [point.trap] * isinstance(point.trap, str)
        assumed = [
            key for key, given in claim.chosen.items() if pd.notna(value := point.get(key, 0)) and value not in given
        ]
        return found | {
            "points": len(points), "ours": point.error, "low": point.error - point.margin,
            "high": point.error + point.margin, "at": ", ".join(place) if len(points) > 1 else None,
            "chance": round(claim.rule.chance(points), 4), "assumed": ", ".join(assumed) or None,
            **point[["paths", "delta", "noise", "walked", "walked_stderr", "walked_paths"]],
        }  # fmt: skip


def trials(tables: Mapping[str, pd.DataFrame]) -> Iterator[Trial]:
    """Yield the trials of each claim. Where the paper gives no δ at all, each of ours is a trial of its own."""
    for claim in CLAIMS:
        rows = select(tables[claim.study], panel=claim.panel, quantity=claim.quantity)
        for method in claim.methods:
            points = claim.points(rows, method)
            parts = [points[k : k + 1] for k in range(len(points))] if claim.chosen.get("delta") == () else [points]
            yield from (Trial(claim, method, part) for part in parts)


def judge_claims(tables: Mapping[str, pd.DataFrame], changes: Sequence[Change] = ()) -> pd.DataFrame:
    """Return the table of claims, from the tables of the paper's studies."""
    walked = {study: as_walked(tables[study]) for study in {claim.study for claim in CLAIMS}}
    table = pd.DataFrame([trial.row(changes) for trial in trials(walked)], columns=COLUMNS)
    return with_changes(table.astype({"paths": "Int64", "walked_paths": "Int64"}), changes)
