"""Like units that a plant could never use, which need not be searched."""

import math
from dataclasses import dataclass, replace

from cogenplan.core import limits
from cogenplan.dispatch.fleet.bound import Shadow
from cogenplan.dispatch.fleet.job import Job
from cogenplan.dispatch.fleet.sketch import relaxed


@dataclass(frozen=True, eq=False)
class Need:
    units: int
    shadow: Shadow


def are_interchangeable(job: Job) -> bool:
    """Like units that begin at rest, of which none is needed to relieve another, or to help the
    others over their start within a demand window.
    """
    first = job.duties[0]
    at_rest = all(duty.state in (None, duty.turbine.off) for duty in job.duties)
    return len(job.groups()) == 1 and at_rest and not (first.remembers or job.problem.peaks)


def need_of(job: Job) -> Need:
    """From a plant of as many as there can be, so that it does not depend on how many there are."""
    found = relaxed(replace(job, duties=job.duties[:1] * limits.UNITS))
    return Need(math.ceil(found.most_running) + 1, found.shadow)
