"""Whether every path ends."""

from ..errors import InputError
from .laws import Law
from .model import Problem


def require_absorption(problem: Problem, advice: str = "") -> None:
    """Refuse a problem whose MFPT is infinite, because a region within reach has no way to absorption."""

    def works(rate: float | None, law: Law | None) -> bool:
        # A threshold with an infinite mean lets paths through, but takes forever to do it on average.
        return law.has_moment("mean") if law else bool(rate)

    traps, domain = problem.traps, problem.domain
    leaky = [bool(trap.permeability or trap.local_time_threshold) for trap in traps]
    quick = [works(trap.permeability, trap.local_time_threshold) for trap in traps]
    absorbs = [works(trap.absorption_rate, trap.occupation_threshold) for trap in traps]
    bulk_ends = works(domain.reactivities.max(), domain.local_time_threshold) or any(
        quick[j] and trap.bias < 1 and absorbs[j] for j, trap in enumerate(traps)
    )
    reached = set(problem.start_regions)
    if any(j + 1 in reached and leaky[j] and trap.bias > 0 for j, trap in enumerate(traps)):
        reached.add(0)
    if 0 in reached:
        reached.update(j + 1 for j, trap in enumerate(traps) if leaky[j] and trap.bias < 1)
    for region in sorted(reached):
        j = region - 1
        if bulk_ends if region == 0 else absorbs[j] or (quick[j] and traps[j].bias > 0 and bulk_ends):
            continue
        where = problem.label(region) if region else "the bulk"
        raise InputError(
            f"the mean time is infinite: paths reach {where}, and have no way from there to absorption in finite mean "
            f"time (check reactivity, permeability, bias and absorption_rate){advice}"
        )
