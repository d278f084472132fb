from pathlib import Path

import pandas as pd
import pyreadstat
import pytest


@pytest.fixture
def files():
    """Files in formats that Python cannot write; the scripts that made them are beside them."""
    return Path(__file__).with_name("files")


@pytest.fixture
def text_file(tmp_path):
    def write(content, name="pilot.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def sav_file(tmp_path):
    def write(columns, **options):
        path = tmp_path / "pilot.sav"
        pyreadstat.write_sav(pd.DataFrame(columns), path, **options)
        return path

    return write
