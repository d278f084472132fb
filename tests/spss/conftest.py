import json
from pathlib import Path

import pandas as pd
import pytest

import pilotplan as pp

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def r():
    """What R gives for the two data files: see reference/make_reference.R."""
    return json.loads((REFERENCE / "reference.json").read_text())


@pytest.fixture
def between():
    return pd.read_csv(REFERENCE / "between.csv")


@pytest.fixture
def trials():
    return pd.read_csv(REFERENCE / "trials.csv")


@pytest.fixture
def run(between):
    """The last procedure of some syntax, by default on the unbalanced between-subjects data."""

    def last(text, data=None, **options):
        return pp.run_spss(text=text, data=between if data is None else data, **options).commands[-1]

    return last


@pytest.fixture(scope="session")
def figures():
    return lambda table: table[["estimate", "se", "df"]].to_numpy()
