"""Speed and memory, each beside a baseline from the same run: `python -m benchmarks`."""

import os
import platform

from . import histories, records, service

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for module in (records, histories, service):
    for work, figure in module.measure():
        print(f"{work}: {figure}", flush=True)
