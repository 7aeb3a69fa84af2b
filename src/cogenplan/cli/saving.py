"""Write a command's files, and open its page."""

import tempfile
import webbrowser
from collections.abc import Iterable
from pathlib import Path

from cogenplan.core.files import write_whole


def save(
    out: Path | None, texts: Iterable[tuple[str, str]], open_page: bool, page: str = "report.html"
) -> Path | None:
    """The page's path. Without a folder nothing is written, unless the page is to be opened."""
    if out is None and not open_page:
        return None
    folder = out or Path(tempfile.mkdtemp(prefix="cogenplan-"))
    write_whole(folder, texts)
    if open_page:
        webbrowser.open((folder / page).absolute().as_uri())
    return folder / page
