from zoneinfo import ZoneInfo

import pytest

from cogenplan.readers.options import ReadOptions
from cogenplan.readers.read import read_contents


@pytest.fixture
def contents(tmp_path):
    def of(content, zone="UTC", **options):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_contents(path, ReadOptions(ZoneInfo(zone), **options))

    return of


@pytest.fixture
def read(contents):
    return lambda *arguments, **options: contents(*arguments, **options).columns
