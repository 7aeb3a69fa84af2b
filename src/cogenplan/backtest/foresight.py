"""Hindsight for a plant that no one sweep can solve: day by day, with a bound over the period."""

from dataclasses import dataclass, field, replace

from cogenplan.backtest.period import Actuals
from cogenplan.backtest.replay import replay
from cogenplan.control.controller import Situation
from cogenplan.control.day_ahead import DayAhead
from cogenplan.control.outlook import LEAST_LOOK_AHEAD
from cogenplan.control.planner import Planner
from cogenplan.core.months import Month, months_between
from cogenplan.dispatch.fleet.bound import Shadow, lower_bound
from cogenplan.dispatch.fleet.job import Job
from cogenplan.dispatch.fleet.sketch import relaxed
from cogenplan.dispatch.methods import Nominal
from cogenplan.dispatch.peaks import PaidPeak
from cogenplan.dispatch.problem import Problem
from cogenplan.dispatch.schedule import Schedule
from cogenplan.dispatch.shaving import caps_at
from cogenplan.plant.condition import Condition
from cogenplan.site.planning import forecaster_named
from cogenplan.tariff.charges import DemandCharge
from cogenplan.tariff.tariff import Tariff


def foreseen(actuals: Actuals, tariff: Tariff) -> tuple[Schedule, float]:
    """A schedule, and what none can beat. Each month, relaxed, gives prices and peaks to aim at."""
    site, grid = actuals.site, actuals.grid
    planner = _Foresight(
        site, forecaster_named(site, None), LEAST_LOOK_AHEAD, actuals=actuals, tariff=tariff
    )
    paid, shadows = actuals.opening_ledger().billed_kw, []
    for _, start, end in months_between(grid.start, grid.end, site.zone):
        job = _without_memory(actuals, planner.between(start, end, paid))
        shadow, power_kw, _ = relaxed(job)
        shadows.append(shadow)
        if job.problem.peaks:
            caps = caps_at(job.problem, job.method, power_kw)[:, 0].tolist()
            planner.aims_kw |= {
                (p.charge, p.month): kw for p, kw in zip(job.problem.peaks, caps, strict=True)
            }
    whole = _without_memory(actuals, planner.between(grid.start, grid.end, paid))
    bound, _ = lower_bound(whole, Shadow.in_a_row(shadows))
    return replay(DayAhead(planner, Nominal()), actuals, lambda _: None), bound


@dataclass(kw_only=True)
class _Foresight(Planner):
    actuals: Actuals
    tariff: Tariff
    aims_kw: dict[tuple[DemandCharge, Month], float] = field(default_factory=dict)

    def problem(self, situation: Situation, end: int, ahead: int) -> Problem:
        def paid(charge: DemandCharge, month: Month) -> float:
            aim_kw = self.aims_kw.get((charge, month), 0.0)
            return max(situation.ledger.billed_kw(charge, month), aim_kw)

        return self.between(situation.now, end + ahead, paid)

    def between(self, start: int, end: int, paid: PaidPeak) -> Problem:
        whole = self.actuals.problem
        steps = slice(whole.grid.steps_until(start), whole.grid.steps_until(end))
        grid = whole.grid.part(steps)
        problem = Problem.of(
            whole.turbine, self.tariff, whole.forecast, grid, None, paid, whole.air
        )
        counted = whole.counts(whole.run_of_step[steps][problem.run_bounds[:-1]])
        return replace(problem.without_limits(), counted=counted)


def _without_memory(actuals: Actuals, problem: Problem) -> Job:
    """With no minimum times or caps on starts, whose search would take too long over a period."""
    plant, units = actuals.site.plant, actuals.first_conditions
    if problem.grid.start > actuals.grid.start:
        plant, units = plant.at_level(0.0), (Condition(None),) * len(units)
    job = Job.of(plant, replace(problem, cut=True), Nominal(), units)
    duties = (replace(duty, on_steps=0, off_steps=0, days=()) for duty in job.duties)
    return replace(job, duties=tuple(duties))
