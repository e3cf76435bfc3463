"""Speed and memory, each beside a baseline from the same run: `python -m benchmarks [PART…]`."""

import os
import platform
import sys
from importlib import import_module

PARTS = ("records", "analysis", "incidents", "histories", "streams", "fleet", "alerts", "viewer")

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for part in sys.argv[1:] or PARTS:
    for work, figure in import_module(f"benchmarks.{part}").measure():
        print(f"{work}: {figure}", flush=True)
