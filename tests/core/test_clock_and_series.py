from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cogenplan import InputError
from cogenplan.core.clock import day_end, day_start, instants_at, wall_times
from cogenplan.core.durations import seconds_of
from cogenplan.core.files import write_whole
from cogenplan.core.series import Series, overlaid
from cogenplan.core.stamps import interval_lengths


@pytest.mark.parametrize("name", ["America/New_York", "Australia/Lord_Howe", "Africa/Casablanca"])
def test_wall_times_match_the_standard_library(name):
    zone, instants = ZoneInfo(name), np.arange(1_700_000_100, 1_735_000_000, 1800)
    wall = wall_times(instants, zone)
    known = [datetime.fromtimestamp(i, zone).replace(tzinfo=UTC).timestamp() for i in instants]
    assert wall.tolist() == known
    first, last = instants_at(wall, zone)
    assert ((first == instants) | (last == instants)).all()
    assert 0 < np.sum(first < last) <= 4


def test_a_day_without_a_midnight_begins_at_its_first_instant():
    zone, day = ZoneInfo("America/Santiago"), date(2024, 9, 8)
    assert datetime.fromtimestamp(day_start(day, zone), zone).isoformat()[:16] == "2024-09-08T01:00"
    assert day_end(day, zone) - day_start(day, zone) == 23 * 3600


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(-50, 50)), min_size=1, max_size=8),
    st.sets(st.integers(-3, 40), min_size=2, max_size=8),
)
def test_means_are_those_of_every_second(readings, cuts):
    lengths, values = np.array(readings).T
    series = Series(np.concatenate(([0], np.cumsum(lengths))), values.astype(float))
    seconds = dict(enumerate(np.repeat(values, lengths)))
    edges = sorted(cuts)
    spans = pairwise(edges)
    expected = [np.mean([seconds.get(t, np.nan) for t in range(a, b)]) for a, b in spans]
    np.testing.assert_allclose(series.means(np.array(edges)), expected, atol=1e-12)


def test_the_later_series_wins_except_in_its_gaps():
    old = Series(np.array([0, 10, 20]), np.array([1.0, 2.0]))
    new = Series(np.array([5, 10, 15, 30]), np.array([7.0, np.nan, 9.0]))
    assert overlaid([old, new]).at(np.array([0, 5, 10, 15, 25])).tolist() == [1, 7, 2, 9, 9]


@pytest.mark.parametrize(
    ("stamps", "lengths"),
    [
        ([0, 60, 120, 180, 600, 660, 720], [60] * 7),
        ([0, 60, 120, 180, 195, 210, 225], [60, 60, 60, 15, 15, 15, 15]),
        ([0, 15, 30, 45, 105, 165, 225], [15, 15, 15, 60, 60, 60, 60]),
        ([0, 120, 180], [60, 60, 60]),
    ],
)
def test_a_missing_row_is_a_gap_but_the_interval_may_change(stamps, lengths):
    assert interval_lengths(np.array(stamps), "x").tolist() == lengths


def test_durations():
    assert [seconds_of(d) for d in ("15s", "6min", "1.5h", "1h 30min", timedelta(days=1))] == [
        15, 360, 5400, 5400, 86400,
    ]  # fmt: skip
    for bad in ("15", "-1h", "0.5s", "1 fortnight", "", 15):
        with pytest.raises(InputError):
            seconds_of(bad)


def test_no_file_is_replaced_unless_all_can_be_written(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="folder"):
        write_whole(tmp_path, [("a", "new"), ("b", "new")])
    assert (tmp_path / "a").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
