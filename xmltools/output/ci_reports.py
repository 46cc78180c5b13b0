"""Each format for machines is one function from the results of a run to text."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from lxml import etree

from xmltools.findings import Finding, failed
from xmltools.wording import printable

Results: TypeAlias = Sequence[tuple[str, Sequence[Finding]]]
"""Each file's name, with its findings."""


def _all(results: Results) -> list[Finding]:
    return [finding for _, findings in results for finding in findings]


def as_json(results: Results, strict: bool) -> str:
    """Write the number of files, and all their findings."""
    keys = ("path", "line", "severity", "rule", "message")
    findings = [{key: getattr(finding, key) for key in keys} for finding in _all(results)]
    return json.dumps({"files": len(results), "findings": findings}, indent=2) + "\n"


def as_github(results: Results, strict: bool) -> str:
    """Write an annotation of GitHub Actions for each finding."""
    lines = []
    for finding in _all(results):
        path = (finding.path or "").replace(os.sep, "/")
        fields = {"file": path, "line": finding.line, "title": finding.rule}
        where = ",".join(
            f"{name}={_percent_encoded(str(value), also=':,')}"
            for name, value in fields.items()
            if value
        )
        level = "error" if strict else finding.severity
        lines.append(f"::{level} {where}::{_percent_encoded(_with_cell(finding))}\n")
    return "".join(lines)


def _with_cell(finding: Finding) -> str:
    """Put a workbook's cell before the message, since an annotation only has a line."""
    place = replace(finding.place, path=None)
    return finding.message if place.sheet is None else f"{place}: {finding.message}"


def _percent_encoded(text: str, also: str = "") -> str:
    for char in f"%\r\n{also}":
        text = text.replace(char, f"%{ord(char):02X}")
    return printable(text)


def as_junit(results: Results, strict: bool, command: str = "validate") -> str:
    """Write a test case for each file. Warnings that do not fail it are its output."""
    failures = sum(failed(findings, strict=strict) for _, findings in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    suites = etree.Element("testsuites", counts)
    suite = etree.SubElement(suites, "testsuite", counts, name=f"xmltools {command}")
    for path, findings in results:
        name = printable(path)
        case = etree.SubElement(suite, "testcase", classname="xmltools", name=name, file=name)
        text = "\n".join(map(str, findings))
        failing = [finding for finding in findings if strict or finding.is_error]
        if failing:
            first = failing[0]
            message = printable(_with_cell(first))
            etree.SubElement(case, "failure", type=first.rule, message=message).text = text
        elif findings:
            etree.SubElement(case, "system-out").text = text
    body = etree.tostring(suites, pretty_print=True).decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}'


REPORTS: dict[str, Callable[[Results, bool], str]] = {
    "json": as_json,
    "github": as_github,
    "junit": as_junit,
}
