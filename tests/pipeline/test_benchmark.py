"""The benchmark's verdict. Its figures depend on the machine, and are left to `make bench`."""

import importlib.util

import pytest

from tests.gme.specimens import ROOT


@pytest.mark.parametrize(("read", "write", "code"), [(4, 6, 0), (4.1, 1, 1), (1, 6.1, 1)])
def test_the_benchmark_runs_and_fails_beyond_its_targets(capsys, read, write, code):
    spec = importlib.util.spec_from_file_location("benchmark", ROOT / "benchmarks" / "run.py")
    spec.loader.exec_module(benchmark := importlib.util.module_from_spec(spec))
    assert benchmark.OFFERS == 20_000
    benchmark.OFFERS, benchmark.ROUNDS, measure = 100, 1, benchmark.best_times
    benchmark.best_times = lambda jobs: measure(jobs) | {"lxml": 1, "read": read, "write": write}
    assert benchmark.main() == code
    assert f"{read:.1f} times lxml (target 4)" in capsys.readouterr().out
