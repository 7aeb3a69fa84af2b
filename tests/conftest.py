import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from cogenplan.cli import app
from cogenplan.site.demo import write_demo
from tests.browser import chromium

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
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Open a page, and fail the test on any error in it or any request that leaves it."""
    context, faults = browser.new_context(), []

    def open_page(address, width=1400):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        address = address if isinstance(address, str) else address.as_uri()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        page.goto(address)
        page.wait_for_selector("body.drawn")
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture(scope="session")
def demo_site(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))
