"""What the service needs of a way to the plant."""

from collections.abc import Mapping
from typing import Any, Protocol

Values = dict[str, float | str]


class LinkError(Exception):
    """The other side is unreachable, or refuses."""


class Link(Protocol):
    name: str

    def read(self, faults: list[str]) -> Values:
        """Fresh values only, scaled. What went wrong is added to `faults`."""

    def write(self, values: Mapping[str, float | str]) -> None:
        """Now or never: nothing is kept to be sent later. Raises `LinkError`."""

    def publish(self, status: Mapping[str, Any]) -> None:
        """Tell whoever listens how things stand."""

    def close(self) -> None: ...
