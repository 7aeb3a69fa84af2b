"""`cogenplan demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import cogenplan as cp


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")] = Path("demo"),
) -> None:
    """Make up a small building, and plan its next day."""
    from cogenplan.cli.plan_text import show_plan
    from cogenplan.cli.terminal import compile_notice, say
    from cogenplan.core.files import write_whole
    from cogenplan.report.files import plan_files
    from cogenplan.site.demo import write_demo

    site_file = write_demo(out)
    with compile_notice():
        result = cp.plan(cp.load_site(site_file))
    write_whole(out, plan_files(result))
    show_plan(result, "a made-up leisure centre")
    say()
    say(f"Every move is in {out / 'schedule.csv'}.")
    say(f"Open {site_file}: it is the template for a site of your own.")
