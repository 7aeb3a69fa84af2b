import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from cogenplan.cli import app
from cogenplan.site.demo import write_demo

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["COLUMNS"] = "100"


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            app.run([str(argument) for argument in arguments])
        return Run(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo_site(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))
