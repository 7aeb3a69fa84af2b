"""Plan again every hour, from the newest readings."""

from cogenplan.control.controller import Orders, Situation
from cogenplan.control.outlook import Outlook
from cogenplan.control.planner import Planner


class Rolling:
    uses_readings = False

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self.warnings = planner.warnings

    def next_orders(self, situation: Situation) -> Orders:
        outlook = Outlook.make(self._planner, situation)
        return outlook.steer(situation, outlook.renew_at)
