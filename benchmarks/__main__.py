"""`python -m benchmarks [PART...]` prints each ratio, and fails if a target is missed."""

import os
import platform
import sys
from importlib import import_module

from lxml import etree

from benchmarks.timing import report

PARTS = ("library", "commands", "month", "mibgas", "omie")

machine = f"{platform.machine()}, {os.cpu_count()} cores"
print(f"Python {platform.python_version()}, lxml {etree.__version__}, {machine}")
parts = (import_module(f"benchmarks.{name}") for name in sys.argv[1:] or PARTS)
sys.exit(report(result for part in parts for result in part.results()))
