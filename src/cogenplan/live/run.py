"""Put the service together, and run it until it is told to stop."""

import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from threading import Event

from cogenplan.core.durations import HOUR
from cogenplan.core.errors import InputError
from cogenplan.live.clocks import Clock, RealClock, SimulatedClock
from cogenplan.live.link import Link
from cogenplan.live.service import Service
from cogenplan.live.status import StatusServer
from cogenplan.live.store import Store, claim
from cogenplan.live.wiring import wiring
from cogenplan.site.live_keys import LiveKeys
from cogenplan.site.site import Site


@dataclass(frozen=True, eq=False)
class Running:
    service: Service
    store: Store
    clock: Clock
    status_address: str

    def run(self, stop: Event, until: float = math.inf) -> None:
        service, clock, every = self.service, self.clock, self.service.tick_seconds
        simulated, jumps = isinstance(clock, SimulatedClock), 0
        service.warm_up(now := int(clock.now()))
        while not stop.is_set() and now + every < until:
            clock.sleep_until((max(now, int(clock.now())) // every + 1) * every, stop)
            if stop.is_set():
                return
            jump, now = clock.jump(), int(clock.now() + 0.1) // every * every
            if jump:
                service.clock_jumped(jump, now)
                jumps += max(jump, 0)
            service.tick(now, wait_for_plan=simulated)
            if now % HOUR == HOUR // 2 // every * every:
                self.store.thin(now - jumps)  # a clock that is wrong must not age the readings


@contextmanager
def running(
    site: Site, keys: LiveKeys, database: Path, clock: Clock | None = None, *, claimed: bool = False
) -> Iterator[Running]:
    """`claimed` says that the caller already holds the database's lock."""
    refuse_bad_input(site, keys)
    clock = clock or RealClock()
    with ExitStack() as stack:
        if not claimed:
            stack.enter_context(closing(claim(database)))
        store = stack.enter_context(
            closing(Store(database, durable=not isinstance(clock, SimulatedClock)))
        )
        links = [stack.enter_context(closing(link)) for link in _links(site, keys)]
        service = Service(site, keys, links, store, int(clock.now()))
        stack.callback(service.planning.close)
        status = stack.enter_context(
            closing(StatusServer(service, keys.status_host, keys.status_port))
        )
        # A decision shares the interpreter with the planner, and must get its turn at once.
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(2e-4)
        yield Running(service, store, clock, status.address)


def refuse_bad_input(site: Site, keys: LiveKeys) -> None:
    """Before anything is opened."""
    plant, _ = site.plant, site.tariff
    try:
        wiring(plant, keys)
    except InputError as error:
        raise InputError(f"{site.source}: {error}") from None


def real_database(site: Site, keys: LiveKeys) -> Path:
    return site.folder / (keys.database or f"{site.name}.live.sqlite")


def require_extra(module: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"This needs {module}. Install cogenplan with its extra: pip install '.[live]'"
        )


def _links(site: Site, keys: LiveKeys) -> Iterator[Link]:
    if keys.modbus is not None:
        require_extra("pymodbus")
        from cogenplan.live.modbus import ModbusLink

        yield ModbusLink(keys)
    if keys.mqtt is not None:
        require_extra("paho")
        from cogenplan.live.mqtt import MqttLink

        yield MqttLink(
            keys.mqtt,
            keys,
            site.name,
            site.folder,
            site.currency,
            has_store=site.plant.store is not None,
        )
