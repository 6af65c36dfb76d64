"""The outcomes of scenarios as JUnit XML, which CI servers read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from safewatt_model.inputs.files import replacing

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Case:
    name: str
    time_s: float
    problems: list[str]
    output: str


def write_junit(path: Path, suite_name: str, cases: Sequence[Case]) -> None:
    totals = {
        "tests": str(len(cases)),
        "failures": str(sum(bool(case.problems) for case in cases)),
        "errors": "0",
        "time": f"{sum(case.time_s for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=suite_name, skipped="0")
    for case in cases:
        names = {"classname": suite_name, "name": case.name, "time": f"{case.time_s:.3f}"}
        element = ElementTree.SubElement(suite, "testcase", names)
        if case.problems:
            failure = ElementTree.SubElement(element, "failure", message=case.problems[0])
            failure.text = "\n".join(case.problems)
        ElementTree.SubElement(element, "system-out").text = case.output
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    with replacing(path) as file:
        file.write(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')
