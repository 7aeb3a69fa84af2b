"""What a user can say about a file where its content does not."""

from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo


@dataclass(frozen=True)
class ReadOptions:
    zone: ZoneInfo | None = None  # of stamps that have no offset
    unit: str | None = None
    stamps: Literal["start", "end"] | None = None
    year: int | None = None
