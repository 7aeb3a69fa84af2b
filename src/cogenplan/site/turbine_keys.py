"""The [turbine] table."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cogenplan.core.errors import InputError
from cogenplan.plant.c65 import CALIBRATED, c65_map
from cogenplan.plant.map import MAP_COLUMNS, TurbineMap
from cogenplan.plant.map_moves import MoveRules, turbine_from_map
from cogenplan.plant.moves import MOVE_NUMBERS, MOVE_TEXTS, turbine_from_moves
from cogenplan.plant.turbine import Turbine
from cogenplan.readers.read import read_table
from cogenplan.site.keys import Keys, NotNegative, PositiveSeconds

SpeedBand = Annotated[list[NotNegative], Field(min_length=2, max_length=2)]
_KINDS = ("model", "map", "moves")


class TurbineKeys(Keys):
    model: Literal["c65"] | None = None
    map: str | None = None
    moves: str | None = None
    speeds: int = Field(default=30, ge=2)
    valve_positions: int = Field(default=50, ge=1)
    start_cost: NotNegative = MoveRules.start_cost
    stop_cost: NotNegative = MoveRules.stop_cost
    start_time: PositiveSeconds = MoveRules.start_seconds
    stop_time: PositiveSeconds = MoveRules.stop_seconds
    start_at: Literal["lowest", "highest"] = MoveRules.start_at
    speed_up_time: PositiveSeconds = MoveRules.speed_up_seconds
    speed_down_time: PositiveSeconds = MoveRules.speed_down_seconds
    bypass_time: PositiveSeconds = MoveRules.bypass_seconds
    move_cost: NotNegative = MoveRules.move_cost
    maintenance_per_kwh: NotNegative = MoveRules.maintenance_per_kwh
    forbidden_speeds_krpm: list[SpeedBand] = Field(default_factory=list)

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        given = self.model_fields_set
        if len(kinds := [kind for kind in _KINDS if kind in given]) > 1:
            raise InputError(f"{' and '.join(kinds)} each describe the turbine. Keep one.")
        if self.moves and (unused := sorted(given - {"moves", "maintenance_per_kwh"})):
            raise InputError(
                f"{unused[0]} does not apply to a table of moves, which has its own times and "
                "costs. Remove the key."
            )
        if not self.model and (unused := sorted(given & {"speeds", "valve_positions"})):
            raise InputError(f'{unused[0]} applies only to model = "c65". Remove the key.')
        for low, high in self.forbidden_speeds_krpm:
            if low > high:
                raise InputError(f"forbidden_speeds_krpm has [{low:g}, {high:g}]. Swap the two.")
        return self

    def build(self, folder: Path, own_map: TurbineMap | None) -> Turbine:
        if own_map is not None:
            turbine_map = own_map
        elif self.moves:
            table = read_table(folder / self.moves, MOVE_NUMBERS, MOVE_TEXTS)
            return turbine_from_moves(table, self.maintenance_per_kwh)
        elif self.map:
            turbine_map = TurbineMap.from_table(read_table(folder / self.map, MAP_COLUMNS))
        elif self.model:
            turbine_map = c65_map(self.speeds, self.valve_positions)
        else:
            raise InputError('nothing describes the turbine. Add model = "c65", map or moves.')
        rules = MoveRules(
            start_cost=self.start_cost,
            stop_cost=self.stop_cost,
            start_seconds=self.start_time,
            stop_seconds=self.stop_time,
            start_at=self.start_at,
            speed_up_seconds=self.speed_up_time,
            speed_down_seconds=self.speed_down_time,
            bypass_seconds=self.bypass_time,
            move_cost=self.move_cost,
            maintenance_per_kwh=self.maintenance_per_kwh,
            forbidden_speeds_krpm=tuple((low, high) for low, high in self.forbidden_speeds_krpm),
        )
        origin = CALIBRATED if self.model and own_map is None else ""
        return replace(turbine_from_map(turbine_map, rules), origin=origin)
