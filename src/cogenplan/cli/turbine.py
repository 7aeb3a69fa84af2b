"""`cogenplan turbine`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import cogenplan as cp
from cogenplan.cli import flags


def turbine(
    site_file: flags.SiteFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for turbine.html.")] = Path(),
    open_page: flags.Open = False,
) -> None:
    """Draw the turbine's map: power, heat, efficiency and heat-to-power ratio."""
    from cogenplan.cli.saving import save
    from cogenplan.cli.terminal import say, show_warnings
    from cogenplan.report import words
    from cogenplan.report.pages import turbine_page

    site = cp.load_site(site_file)
    page = save(
        out, [("turbine.html", turbine_page(site.turbine, site.name))], open_page, "turbine.html"
    )
    say(words.turbine_range(site.turbine), "bold")
    say(words.turbine_moves(site.turbine))
    show_warnings(site.turbine.warnings)
    say(f"Open {page} to see its map.")
