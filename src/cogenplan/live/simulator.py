"""A simulated building and turbine behind a real Modbus server."""

import asyncio
from collections import deque
from collections.abc import Callable
from threading import Thread
from typing import Any

import numpy as np
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from cogenplan.live.modbus import decode, encode
from cogenplan.live.unit import Unit
from cogenplan.plant.turbine import Turbine
from cogenplan.site.live_keys import STATUSES, LiveKeys

_READ = ("power_kw", "heat_kw", "status", "unit_power_kw")
_WRITTEN = ("run", "power_kw", "heat_kw")
_FIRST_WRITTEN, _WORDS = 100, 200


def simulator_tables(turbine: Turbine, port: int) -> dict[str, Any]:
    """The [live] table that controls the simulator."""
    position = ("state",) if turbine.points is None else ("speed_krpm", "bypass_pct")

    def registers(first: int, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: {"address": first + 4 * n, "type": "float64"} for n, name in enumerate(names)}

    return {
        "mode": "control",
        "modbus": {"host": "127.0.0.1", "port": port},
        "read": registers(0, _READ + position),
        "write": registers(_FIRST_WRITTEN, _WRITTEN + position) | {"heartbeat": {"address": 190}},
    }


class Simulator:
    """The unit makes a move only if it is one of its own; anything else goes into `refused`."""

    def __init__(
        self,
        turbine: Turbine,
        demand: Callable[[int], tuple[float, float]],
        now: Callable[[], float],
    ) -> None:
        self.turbine, self.demand, self._now = turbine, demand, now
        self._keys = LiveKeys.model_validate(simulator_tables(turbine, 0))
        self._unit = Unit(turbine, self._keys)
        self.state, self.free_at, self.port, self.fault = max(turbine.off, 0), 0.0, 0, False
        self.moves: deque[tuple[int, int]] = deque(maxlen=100_000)  # (instant, move), without holds
        self.refused: deque[str] = deque(maxlen=100)
        self.heartbeat = 0
        self._serving: tuple[asyncio.AbstractEventLoop, ModbusTcpServer, Thread] | None = None

    def start(self) -> None:
        """On a free port of the loopback address; after `stop`, on the same one again."""
        loop = asyncio.new_event_loop()
        thread = Thread(target=loop.run_forever, daemon=True)
        thread.start()
        self._serving = (
            loop,
            asyncio.run_coroutine_threadsafe(self._listen(), loop).result(),
            thread,
        )

    def stop(self) -> None:
        if self._serving is not None:
            (loop, server, thread), self._serving = self._serving, None
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()  # type: ignore[no-untyped-call]
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    def trip(self) -> None:
        self.state, self.free_at = self.turbine.off, 0.0

    async def _listen(self) -> ModbusTcpServer:
        registers = [SimData(0, _WORDS, datatype=DataType.REGISTERS)]
        server = ModbusTcpServer(
            SimDevice(1, registers, action=self._access), address=("127.0.0.1", self.port)
        )
        await server.serve_forever(background=True)
        listener: Any = server.transport
        self.port = listener.sockets[0].getsockname()[1]
        return server

    async def _access(
        self,
        function: int,
        first: int,
        address: int,
        count: int,
        registers: list[int],
        written: Any,
    ) -> None:
        if written is None:
            values = self._report()
            for name, point in self._keys.read.points().items():
                words = encode(float(values[name]), point)
                registers[point.address : (point.address or 0) + len(words)] = words
        elif address == _FIRST_WRITTEN:
            points = {n: p for n, p in self._keys.write.points().items() if n != "heartbeat"}
            self._obey(
                {n: decode(written[(p.address or 0) - address :][:4], p) for n, p in points.items()}
            )
        else:
            self.heartbeat = written[0]

    def _report(self) -> dict[str, float | str]:
        turbine, now = self.turbine, self._now()
        power_kw, heat_kw = self.demand(int(now) - 1)
        own, status = (
            self._unit.outputs(self.state),
            "running" if self._unit.runs[self.state] else "off",
        )
        if now < self.free_at and not turbine.running[self.moves[-1][1]]:
            own, status = own | {"power_kw": 0.0}, "starting" if status == "running" else "stopping"
        code = STATUSES.index("fault" if self.fault else status)
        return own | {
            "unit_power_kw": own["power_kw"],
            "power_kw": power_kw,
            "heat_kw": heat_kw,
            "status": code,
        }

    def _obey(self, order: dict[str, float]) -> None:
        turbine, now = self.turbine, self._now()
        target = self._unit.reported_state(
            dict(order), "running" if order["run"] else "off", self.state
        )
        if target == self.state:
            return
        moves = np.flatnonzero((turbine.source == self.state) & (turbine.target == target))
        if not len(moves) or now < self.free_at or self.fault:
            self.refused.append(f"{turbine.states[self.state]} to {order} at {now}")
            return
        began = int(now) // turbine.step_seconds * turbine.step_seconds
        self.moves.append((began, int(moves[0])))
        self.state, self.free_at = int(turbine.target[moves[0]]), began + turbine.seconds[moves[0]]
