"""Timing jobs against each other, and holding the ratios to their targets."""

import compileall
import gc
import math
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import xmltools
from benchmarks.offers import SCHEMA

OURS = (sys.executable, "-m", "xmltools")
XMLLINT = ("xmllint", "--noout", "--quiet", "--schema", SCHEMA)


def prepare() -> None:
    """Before whole processes are timed."""
    if not shutil.which("xmllint"):
        raise SystemExit("this needs xmllint, which Debian has in libxml2-utils")
    # As pip does on installing. Under PYTHONDONTWRITEBYTECODE each run would compile the source.
    compileall.compile_dir(Path(xmltools.__file__).parent, quiet=1)


def command(*arguments: object, code: int = 0) -> Callable[[int], None]:
    """A job that runs a program, and checks its exit code."""

    def run(turn: int) -> None:
        done = subprocess.run(list(map(str, arguments)), capture_output=True)
        assert done.returncode == code, done.stderr[-2000:]

    return run


def best_times(jobs: Mapping[str, Callable[[int], object]], rounds: int) -> dict[str, float]:
    """The jobs take turns, so that a busy moment hits them all."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for turn in range(rounds):
        for name, job in jobs.items():
            gc.collect()
            start = time.perf_counter()
            job(turn)
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds) for name, seconds in times.items()}


@dataclass(frozen=True)
class Result:
    work: str
    ratio: float
    unit: str
    least: float = 0
    most: float = math.inf

    @classmethod
    def slower(cls, work: str, times: Mapping[str, float], peer: str, most: float) -> Self:
        unit = f"times {peer} ({times['ours']:.3f} s, {times[peer]:.3f} s)"
        return cls(work, times["ours"] / times[peer], unit, most=most)

    @classmethod
    def faster(cls, work: str, times: Mapping[str, float], peer: str, least: float) -> Self:
        unit = f"times faster than {peer} ({times['ours']:.3f} s, {times[peer]:.3f} s)"
        return cls(work, times[peer] / times["ours"], unit, least=least)

    @property
    def is_met(self) -> bool:
        return self.least <= self.ratio <= self.most

    def __str__(self) -> str:
        target = f"at least {self.least:g}" if self.least else f"at most {self.most:g}"
        target = "no target" if (self.least, self.most) == (0, math.inf) else target
        verdict = "ok" if self.is_met else "MISSED"
        return f"{verdict:6} {self.work}: {self.ratio:.2f} {self.unit}; {target}"


def report(results: Iterable[Result]) -> int:
    """Prints each as it comes, and gives the exit code."""
    missed = False
    for result in results:
        print(result, flush=True)
        missed |= not result.is_met
    return int(missed)
