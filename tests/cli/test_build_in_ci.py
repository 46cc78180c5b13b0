"""`build --dry-run` in the formats of CI."""

import subprocess
import sys

from lxml import etree
from openpyxl import Workbook


def check(folder, form, *words):
    book = Workbook()
    book.active.append(["date", "zone", "hour", "side", "quantity", "price", "unit"])
    book.active.append(["2027-04-03", "NORD", 10, "sell", "lots", 98, "UP_1"])
    book.save(folder / "day.xlsx")
    command = [sys.executable, "-m", "xmltools", "build", "lts-offer", "day.xlsx", "--dry-run"]
    command += ["--operator", "OE00001", "--at", "2027-04-02T16:00", "--format", form, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, check=False)


def test_an_annotation_names_the_cell(tmp_path):
    result = check(tmp_path, "github")
    assert result.returncode == 1
    assert result.stdout.startswith(b"::error file=day.xlsx,line=2,title=bad-cell::[Sheet]!E2: ")


def test_a_sheet_that_could_not_be_checked_is_a_failure(tmp_path):
    result = check(tmp_path, "junit", "--set", "colour=red")
    assert result.returncode == 2
    assert etree.fromstring(result.stdout).find(".//failure").get("type") == "not-built"
