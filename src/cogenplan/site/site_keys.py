"""The site file as a whole."""

from datetime import date
from typing import Annotated

from pydantic import Field, PlainValidator

from cogenplan.core.clock import date_of
from cogenplan.site.demand_keys import DemandKeys, HeatKeys, TemperatureKeys
from cogenplan.site.electricity_keys import ElectricityKeys
from cogenplan.site.file_keys import Zone
from cogenplan.site.gas_keys import BoilerKeys, EmissionsKeys, GasKeys
from cogenplan.site.keys import Keys
from cogenplan.site.live_keys import LiveKeys
from cogenplan.site.planning_keys import PlanningKeys
from cogenplan.site.plant_keys import HeatStoreKeys, UnitTables


def _region_or_dates(value: object) -> str | tuple[date, ...]:
    return tuple(map(date_of, value)) if isinstance(value, list) else str(value)


class SiteKeys(Keys):
    timezone: Zone
    currency: str = ""
    holidays: Annotated[str | tuple[date, ...], PlainValidator(_region_or_dates)] = ()
    turbine: UnitTables | None = None
    heat_store: HeatStoreKeys | None = None
    gas: GasKeys | None = None
    boiler: BoilerKeys = Field(default_factory=lambda: BoilerKeys())
    electricity: ElectricityKeys | None = None
    emissions: EmissionsKeys | None = None
    power: DemandKeys | None = None
    heat: HeatKeys | None = None
    temperature: TemperatureKeys | None = None
    live: LiveKeys | None = None
    planning: PlanningKeys = Field(default_factory=lambda: PlanningKeys())
