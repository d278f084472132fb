"""Names are a promise. An addition means renewing interface.json; a removal is a break."""

import json
import re

import pytest

import pilotplan as pp
from tests.interface import PARTS, RECORD
from tests.running import ROOT


@pytest.mark.parametrize("part", PARTS)
def test_the_public_interface_is_the_recorded_one(part):
    assert PARTS[part]() == json.loads(RECORD.read_text())[part]


@pytest.mark.parametrize(
    ("row", "result"),
    [
        ("`Fit`", lambda: pp.demo().crossed.analysis),
        ("`Plan`", lambda: pp.demo().crossed.plan),
        ("`Replication`", lambda: pp.demo().crossed),
        ("`Dataset`", lambda: pp.read(pp.example())),
    ],
)
def test_results_have_the_attributes_that_the_reference_lists(row, result):
    line = next(
        line for line in (ROOT / "docs/reference.md").read_text("utf-8").splitlines() if line.startswith(f"| {row} |")
    )
    names = re.findall(r"`([a-z_]+)(?:\(.*?\))?`", line)
    found = result()
    assert len(names) > 3
    assert [
        name for name in names if not any(hasattr(x, name) for x in (found, getattr(found, "trade_off", None)))
    ] == []
