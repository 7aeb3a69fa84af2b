"""The [live] table."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cogenplan.core.errors import InputError
from cogenplan.site.keys import Keys, Number, OneOrMore, PositiveSeconds, Seconds

Port = Annotated[int, Field(ge=0, le=65535)]
Device = Annotated[int, Field(ge=0, le=255)]
WordOrder = Literal["big", "little"]
Status = Literal["off", "starting", "running", "stopping", "fault"]
STATUSES: tuple[Status, ...] = ("off", "starting", "running", "stopping", "fault")
_STATUS_VALUES: dict[Status, list[int | str]] = {s: [code, s] for code, s in enumerate(STATUSES)}


def _plain_topic(topic: str) -> str:
    if not 0 < len(topic) < 1000 or re.search(r"[#+\x00-\x1f]", topic):
        raise InputError(f"{topic!r} is no single topic. Write it in full, without # or +.")
    return topic


Topic = Annotated[str, AfterValidator(_plain_topic)]


class Point(Keys):
    """One value, in a register or a topic. Its value in our units is the raw one times `scale`."""

    address: Port | None = None
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = "uint16"
    table: Literal["holding", "input"] = "holding"
    word_order: WordOrder | None = None
    host: str | None = None
    port: Port | None = None
    device: Device | None = None
    topic: Topic | None = None
    key: str | None = None
    scale: Number = 1.0

    @model_validator(mode="after")
    def _require_one_place(self) -> Self:
        if (self.address is None) == (self.topic is None):
            raise InputError("a value needs either a register's `address` or a `topic`. Give one.")
        if not self.scale:
            raise InputError("`scale` is zero. Give the size of one count, such as 0.1.")
        return self


class ModbusKeys(Keys):
    host: str
    port: Port = 502
    device: Device = 1
    word_order: WordOrder = "big"


class MqttKeys(Keys):
    host: str
    port: Port | None = None
    tls: bool = False
    ca_file: str | None = None
    username: str | None = None
    password_env: str | None = None
    prefix: Topic | None = None
    discovery: bool = True
    discovery_prefix: Topic = "homeassistant"

    @model_validator(mode="after")
    def _refuse_unused(self) -> Self:
        if self.ca_file and not self.tls:
            raise InputError("`ca_file` is given, but `tls` is not on. Add tls = true.")
        if self.password_env and not self.username:
            raise InputError("`password_env` needs a `username`. Add it.")
        return self


class Points(Keys):
    def points(self) -> dict[str, Point]:
        return {name: point for name, point in self if point is not None}


class ReadKeys(Points):
    power_kw: Point | None = None
    import_kw: Point | None = None
    heat_kw: Point | None = None
    status: Point | None = None
    unit_power_kw: Point | None = None
    speed_krpm: Point | None = None
    bypass_pct: Point | None = None
    state: Point | None = None


class WriteKeys(Points):
    run: Point | None = None
    power_kw: Point | None = None
    heat_kw: Point | None = None
    speed_krpm: Point | None = None
    bypass_pct: Point | None = None
    state: Point | None = None
    heartbeat: Point | None = None


class LiveKeys(Keys):
    mode: Literal["advise", "control"] = "advise"
    database: str | None = None
    status_host: str = "127.0.0.1"
    status_port: Port = 8765
    silent_after: PositiveSeconds = 120
    stuck_after: PositiveSeconds = 600
    restart_after: Seconds = 1800
    max_restarts: int = Field(default=2, ge=0)
    status_values: dict[Status, OneOrMore[int | str]] = _STATUS_VALUES
    modbus: ModbusKeys | None = None
    mqtt: MqttKeys | None = None
    read: ReadKeys
    write: WriteKeys = Field(default_factory=lambda: WriteKeys())

    @model_validator(mode="after")
    def _refuse_gaps(self) -> Self:
        read, write = self.read, self.write
        for name, point in (*read.points().items(), *write.points().items()):
            needed = "modbus" if point.topic is None else "mqtt"
            if getattr(self, needed) is None:
                raise InputError(f"{name} needs a [live.{needed}] table. Add it.")
        if any(point.table == "input" for point in write.points().values()):
            raise InputError("an input register cannot be written. Use a holding register.")
        if (read.power_kw is None) == (read.import_kw is None):
            raise InputError("read either `power_kw`, the building's demand, or `import_kw`.")
        if read.import_kw and not read.unit_power_kw:
            raise InputError(
                "demand is `import_kw` plus the unit's output. Add read.unit_power_kw."
            )
        if self.mode == "control":
            if not read.status or not (read.unit_power_kw or read.speed_krpm or read.state):
                raise InputError(
                    "control needs the unit's own word. Add read.status, and read.unit_power_kw, "
                    "read.speed_krpm or read.state."
                )
            if not write.run and (write.points() or not self.mqtt):
                raise InputError("control needs a way to start and stop the unit. Add write.run.")
        return self
