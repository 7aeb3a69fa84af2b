"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results to this folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Forecaster = Annotated[str | None, typer.Option(metavar="NAME", help="window.")]
Width = Annotated[
    float | None,
    typer.Option(
        metavar="W",
        help="Half-width of demand's interval in standard deviations "
        "(box 0.13, mixed 0.03, budget 2).",
    ),
]
Spike = Annotated[
    float | None, typer.Option(metavar="S", help="mixed: the spike in standard deviations (40).")
]
Budget = Annotated[
    str | None, typer.Option(metavar="DURATION", help="budget: how long demand may deviate (2h).")
]
