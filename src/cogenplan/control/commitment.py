"""When a unit with limits may start and stop. In between, it is steered freely."""

from dataclasses import replace

from cogenplan.core.arrays import Bools
from cogenplan.dispatch.fleet.answer import PressureOn, answer
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.methods import Expected
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.plant.turbine import START, STOP

_SWEEPS = 12
_NOTICE_SECONDS = 60  # a plan takes time to make, and must not be late for its own first switch


def commitment(duty: Duty, problem: Problem, pressure: PressureOn) -> Bools:
    """Bars all starts and stops but those of one legal schedule. To skip some breaks no limit."""
    barred = duty.barred.copy()
    barred[[START, STOP], : _NOTICE_SECONDS // problem.grid.step_seconds] = True
    with_notice = replace(duty, barred=barred)
    path = answer(
        always_feasible(problem), Expected(), with_notice, _SWEEPS, pressure=pressure
    ).path
    if path is None:  # too late for an outage: it must stop as soon as it can
        barred[START], barred[STOP] = True, False
    else:
        for kind in (START, STOP):
            barred[kind] |= duty.turbine.kinds[path.move_of_step] != kind
    return barred


def bars_now(duty: Duty, committed: Bools | None) -> Bools:
    """With what the unit has done since, such as a trip."""
    barred = duty.barred.copy() if committed is None else committed | duty.barred
    for first, last, starts in duty.days:
        barred[START, first:last] |= starts == 0
    return barred
