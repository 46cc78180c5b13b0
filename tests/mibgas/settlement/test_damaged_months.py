"""After any one damage, `position` and `reconcile` exit 0 only with the true figures.

For a longer search, set DAMAGED_MONTHS to the number of seeds.
"""

import json
import os
import random
import re
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.settlement import damaged_months
from tests.mibgas.settlement.damaged_months import DAMAGES, FIRST, LAST, NOW, REPUBLISHED
from xmltools.mibgas.settlement.euros import differ
from xmltools.sandbox.mibgas import Sandbox

SEEDS = int(os.environ.get("DAMAGED_MONTHS", "14"))
OPTIONS = ("--from", FIRST, "--to", LAST, "--at", NOW.isoformat(), "--format", "json")


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    folder = tmp_path_factory.mktemp("month")
    with Sandbox(folder / "sandbox") as sandbox:
        damaged_months.fetch_month(sandbox, folder / "gas")
    return folder / "gas"


@pytest.fixture(scope="module")
def true_position(month):
    return damaged_months.true_position(month)


@pytest.fixture(scope="module")
def true_checks(month):
    return agreements(xmltools.reconcile(month, first=FIRST, last=LAST, at=NOW).rows)


def agreements(rows):
    """What each row that agrees says, with the counts and the invoices' numbers in its words."""
    return sorted(
        (
            *(row["check"], row["subject"], sorted(re.findall(r"\d+", row["detail"]))),
            [Decimal(row[name]) for name in ("expected", "found") if row[name] is not None],
        )
        for row in rows
        if row["outcome"] == "agrees"
    )


def wrong_days(rows, true_position):
    """Euros count to the cent, since MIBGAS may round an annotation's amount."""
    found = {date.fromisoformat(row["gas_day"]): row for row in rows}
    assert (len(rows), found.keys()) == (len(true_position), true_position.keys())
    return [
        day
        for day, (mwh, euros) in true_position.items()
        if Decimal(found[day]["net_mwh"]) != mwh or differ(Decimal(found[day]["eur"]), euros)
    ]


def rows_of(result):
    return json.loads(result.stdout, parse_float=Decimal)


def test_the_whole_month_exits_0_with_the_true_figures(run, month, true_position, true_checks):
    position, reconciled = (run(name, month, *OPTIONS) for name in ("position", "reconcile"))
    assert (position.exit_code, reconciled.exit_code) == (0, 0)
    assert wrong_days(rows_of(position), true_position) == []
    assert agreements(rows_of(reconciled)) == true_checks
    assert {check for check, *_ in true_checks} == {"trades", "invoices", "reports", "receipts"}


@pytest.mark.parametrize("seed", range(SEEDS))
def test_exit_0_means_the_true_figures(run, month, true_position, true_checks, seed):
    folder = Path(shutil.copytree(month, "gas"))
    damage = DAMAGES[seed % len(DAMAGES)]
    what = f"{damage.__name__}: {damage(folder, random.Random(seed))}"
    position, reconciled = (run(name, folder, *OPTIONS) for name in ("position", "reconcile"))
    assert {position.exit_code, reconciled.exit_code} <= {0, 1, 4}, what
    if position.exit_code == 0:
        assert wrong_days(rows_of(position), true_position) == [], what
    if reconciled.exit_code == 0:
        assert agreements(rows_of(reconciled)) == true_checks, what


def test_the_invoices_and_reports_show_that_both_files_of_a_session_are_old(run, month):
    folder = Path(shutil.copytree(month, "gas"))
    for path in folder.rglob(f"*_{REPUBLISHED:%Y%m%d}.2.xml"):
        path.unlink()
    result = run("reconcile", folder, *OPTIONS)
    assert result.exit_code == 1
    assert "invoice-differs" in result.stderr and "report-differs" in result.stderr
