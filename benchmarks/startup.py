"""Whole processes"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import once, print_table, time_text, warm
from cogenplan.site.demo import write_demo


def run():
    with tempfile.TemporaryDirectory() as folder:
        site = write_demo(Path(folder))
        empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder) / "cache")}

        def python(*arguments):
            command = [sys.executable, *arguments]
            return lambda: subprocess.run(command, env=empty_cache, capture_output=True, check=True)

        plan = python("-m", "cogenplan", "plan", site, "--out", folder)
        times = {
            "Python doing nothing": warm(python("-c", "")),
            "`cogenplan --help`": warm(python("-m", "cogenplan", "--help")),
            "Python importing Numba": warm(python("-c", "import numba")),
            "The first `cogenplan plan`, which compiles": once(plan),
            "A later `cogenplan plan`": warm(plan, 6),
        }
    print_table(["Process", "Time"], [(name, time_text(t)) for name, (t, _) in times.items()])
