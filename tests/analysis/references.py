"""The simulated data in reference/, and R's answers for them."""

import json
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).with_name("reference")
R = json.loads((FOLDER / "answers.json").read_text())
SHOWN = {
    "fully-crossed": "cond > 0",
    "counterbalanced": "cond == (pp + ss) % 3 + 1",
    "stimuli-within": "cond == ss % 3 + 1",
    "participants-within": "cond == pp % 3 + 1",
    "both-within": "cond == pp % 3 + 1 and cond == ss % 3 + 1",
}


def data(name):
    return pd.read_csv(FOLDER / f"{name}.csv")


def crossed(design):
    """The rows that a design shows, and the options that analyse them."""
    role = "between" if design in ("participants-within", "both-within") else "within"
    return data("crossed").query(SHOWN[design]), {"outcome": "y", "participant": "pp", "stimulus": "ss", role: "cond"}
