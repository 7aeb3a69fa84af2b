"""The sizes past which a request is refused, before anything large is allocated."""

from cogenplan.core.errors import InputError

PLAN_DAYS = 31
BACKTEST_DAYS = 5 * 365 + 2
UNITS = 100
STATES = 50_000
MOVES = 1_000_000
STATE_STEPS = 2_000_000_000
SCENARIOS = 1_000
FILE_BYTES = 500_000_000
TABLE_CELLS = 100_000_000
REMEMBERED_VALUES = 50_000_000


def refuse_above(limit: int, amount: float, what: str, cure: str) -> None:
    if amount > limit:
        raise InputError(f"{what}: {amount:,.0f} is past the limit of {limit:,}. {cure}")
