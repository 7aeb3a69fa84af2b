"""A job as a program: how many of each group of like units begin each move at each step."""

import numpy as np

from cogenplan.core.arrays import Floats, Ints
from cogenplan.dispatch.fleet.duty import Duty
from cogenplan.dispatch.fleet.job import HEAT, Job
from cogenplan.dispatch.fleet.program import Program
from cogenplan.plant.plant import HeatStore
from cogenplan.plant.turbine import ON, REST, START, STOP


class Flows:
    """If `rough`, a running unit may mix its moves, and costs are their convex envelope."""

    def __init__(self, job: Job, groups: list[list[int]], *, rough: bool) -> None:
        self.job, self.groups, self.program, self._rough = job, groups, Program(), rough
        self._steps = np.arange(job.problem.grid.steps)
        self.balances = np.array([self._add_demand(channel) for channel in range(2)])
        self.moves = [self._add_group([job.duties[n] for n in group]) for group in groups]

    def add_store(self, store: HeatStore, kept: Floats, hours: Floats) -> tuple[Ints, Ints]:
        """Its flows and its balances. In a step, a kW takes `hours` kWh from the level."""
        program, none = self.program, np.zeros(len(self._steps))
        flows = program.variables(none, -store.charge_kw, store.discharge_kw, False)
        levels = program.variables(none, 0, store.capacity_kwh, False)
        rows = program.rows(kept * store.initial_kwh * (self._steps == 0), equal=True)
        program.add(self.balances[HEAT], flows, 1)
        program.add(rows, flows, hours)
        program.add(rows, levels, 1)
        program.add(rows[1:], levels[:-1], -kept[1:])
        return flows, rows

    def shares(self, values: Floats) -> list[Floats]:
        """For each unit, its share of each move that begins at each step.

        The unit with the fewest hours in this horizon takes a start, and the one with most a stop.
        """
        found, duties = dict[int, Floats](), self.job.duties
        for group, variables in zip(self.groups, self.moves, strict=True):
            turbine, flows = duties[group[0]].turbine, values[variables].clip(0)
            order = np.lexsort((-turbine.power_kw, turbine.stops, ~turbine.starts))
            shares, free_at = np.zeros((len(group), *flows.shape)), [0] * len(group)
            states, hours = [duties[n].state for n in group], [0.0] * len(group)
            for step in self._steps.tolist():
                for unit in sorted(range(len(group)), key=hours.__getitem__):
                    if free_at[unit] != step:
                        continue
                    own = order[(turbine.source[order] == states[unit]) | (states[unit] is None)]
                    taken = np.diff(np.minimum(np.cumsum(flows[own, step]), 1), prepend=0)
                    shares[unit, own, step] = taken
                    flows[own, step] -= taken
                    move = own[taken.argmax()]
                    states[unit], free_at[unit] = turbine.target[move], step + turbine.steps[move]
                    hours[unit] += turbine.running[move] * turbine.seconds[move] / 3600
            found |= dict(zip(group, shares, strict=True))
        return [found[number] for number in range(len(duties))]

    def _add_demand(self, channel: int) -> Ints:
        """The output fills the pieces of its cost line, one after the other."""
        program, problem, line = self.program, self.job.problem, self.job.lines[channel]
        kw, cost = line.kw[problem.run_of_step], line.cost[problem.run_of_step]
        program.constant += float(cost[:, 0].sum()) * problem.grid.step_hours
        step, piece = np.nonzero(np.diff(kw) > 1e-9)
        width = np.diff(kw)[step, piece]
        slope = np.diff(cost)[step, piece] / width
        filled = program.variables(slope * problem.grid.step_hours, 0, width, False)
        rows = program.rows(kw[:, 0], equal=True)
        program.add(rows[step], filled, -1)
        # Only where a later piece is the cheaper must their order be enforced.
        follows = np.diff(step) == 0
        concave = step[1:][follows & (np.diff(slope) < -1e-7)]
        pairs = np.flatnonzero(follows & np.isin(step[1:], concave))
        none = np.zeros(len(pairs))
        full = program.variables(none, 0, 1, not self._rough)
        for which, sign in ((pairs, -1), (pairs + 1, 1)):
            order = program.rows(none, equal=False)
            program.add(order, filled[which], sign)
            program.add(order, full, -sign * width[which])
        return rows

    def _add_group(self, duties: list[Duty]) -> Ints:
        program, problem, duty = self.program, self.job.problem, duties[0]
        turbine, steps, count = duty.turbine, self._steps, len(self._steps)
        ends = steps + turbine.steps[:, None]

        def over_move(by_step: Floats) -> Floats:
            total = np.pad(np.cumsum(by_step, axis=1), ((0, 0), (1, 0)))
            return np.take_along_axis(total, np.minimum(ends, count), axis=1) - total[:, :-1]

        gas = problem.prices.gas[problem.run_of_step]
        upkeep = turbine.maintenance_per_kwh * turbine.power_kw[:, None]
        cost = over_move(turbine.fuel_kw[:, None] * gas + upkeep) * problem.grid.step_hours
        allowed = (ends <= count) & (over_move(duty.barred[turbine.kinds].astype(float)) == 0)
        whole = (turbine.kinds != ON)[:, None] | (not self._rough)
        flows = program.variables(cost + turbine.cost[:, None], 0, allowed * len(duties), whole)

        supply = np.zeros((len(turbine.states), count))
        np.add.at(supply[:, 0], [one.state for one in duties if one.state is not None], 1)
        states = program.rows(supply, equal=True)
        if duty.state is None:
            first = program.variables(supply[:, 0], 0, len(duties), True)
            program.add(states[:, 0], first, -1)
            program.add(program.rows(len(duties), equal=True), first, 1)
        program.add(states[turbine.source], flows, 1)
        move, step = np.nonzero(ends < count)
        program.add(states[turbine.target[move], ends[move, step]], flows[move, step], -1)

        def add_during(rows: Ints, factors: Floats, begin: Ints, lengths: Ints) -> None:
            for move in np.flatnonzero(factors).tolist():
                at = steps[:, None] + begin[move] + np.arange(min(lengths[move], count))
                begun = np.nonzero(at < count)[0]
                program.add(rows[at[at < count]], flows[move, begun], factors[move])

        at_once = np.zeros_like(turbine.steps)
        for rows, kw in zip(self.balances, (turbine.power_kw, turbine.heat_kw), strict=True):
            add_during(rows, kw, at_once, turbine.steps)
        for switch, then, least in ((START, ON, duty.on_steps), (STOP, REST, duty.off_steps)):
            if least:  # as many stay on, or off, as have lately switched
                rows = program.rows(np.zeros(count), equal=False)
                add_during(rows, 1.0 * (turbine.kinds == switch), turbine.steps, at_once + least)
                add_during(rows, -1.0 * (turbine.kinds == then), at_once, turbine.steps)
        for first_step, last_step, starts in duty.days:
            row = program.rows(starts * len(duties), equal=False)
            program.add(row, flows[turbine.starts, first_step:last_step], 1)
        return flows
