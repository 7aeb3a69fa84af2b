from zoneinfo import ZoneInfo

import pytest

from cogenplan.readers.options import ReadOptions
from cogenplan.readers.read import read_contents
from tests.readers.exports import EXPORTS, FIRST_DAYS


@pytest.mark.parametrize("season", range(3))
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_reads_back_exactly(name, season, tmp_path):
    export = EXPORTS[name]
    readings = export.readings(FIRST_DAYS[export.zone.partition("/")[0]][season])
    (tmp_path / "export").write_text(export.text(readings), encoding="utf-8")
    options = ReadOptions(**{"zone": ZoneInfo(export.zone)} | export.options)
    column = read_contents(tmp_path / "export", options).column(
        export.column, lambda unit: unit == export.unit
    )
    series = column.read().series
    assert column.unit == export.unit
    assert series.edges[:-1].tolist() == [one.start.timestamp() for one in readings]
    assert series.end == readings[-1].end.timestamp()
    assert series.values.tolist() == [one.value for one in readings]
