"""When a unit with limits may start and stop. In between, it is steered freely."""

from dataclasses import dataclass, replace

from cogenplan.control.controller import Situation
from cogenplan.core.arrays import Bools
from cogenplan.dispatch.fleet.answer import answer
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.methods import Expected
from cogenplan.dispatch.problem import Problem, always_feasible
from cogenplan.plant.plant import Unit
from cogenplan.plant.turbine import START, STOP

_SWEEPS = 12
_NOTICE_SECONDS = 60  # a plan takes time to make, and must not be late for its own first switch


@dataclass(frozen=True, eq=False)
class Commitment:
    """Only the starts and stops of one legal schedule. To skip some of them breaks no limit."""

    unit: Unit
    planned: Bools

    @classmethod
    def of(cls, unit: Unit, problem: Problem, situation: Situation) -> "Commitment":
        duty = _duty(unit, problem, situation)
        barred = duty.barred.copy()
        barred[[START, STOP], : _NOTICE_SECONDS // problem.grid.step_seconds] = True
        path = answer(
            always_feasible(problem), Expected(), replace(duty, barred=barred), _SWEEPS
        ).path
        if path is None:  # too late for an outage: it must stop as soon as it can
            barred[START], barred[STOP] = True, False
        else:
            for kind in (START, STOP):
                barred[kind] |= unit.turbine.kinds[path.move_of_step] != kind
        return cls(unit, barred)

    def barred(self, problem: Problem, situation: Situation) -> Bools:
        """With what the unit has done since, such as a trip."""
        duty = _duty(self.unit, problem, situation)
        barred = self.planned | duty.barred
        for first, last, starts in duty.days:
            barred[START, first:last] |= starts == 0
        return barred


def _duty(unit: Unit, problem: Problem, situation: Situation) -> Duty:
    return Duty.of(unit, replace(situation.past, state=situation.state), problem)
