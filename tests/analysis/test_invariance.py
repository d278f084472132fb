"""What must not change an answer."""

import numpy as np
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pilotplan as pp
from tests.analysis.references import crossed, data

ANALYSES = {
    "ancova": (data("between"), {"outcome": "y", "between": "a,b", "covariates": "x"}),
    "welch": (data("between"), {"outcome": "y", "between": "a,b", "welch": True}),
    "repeated": (data("repeated"), {"outcome": "y", "between": "g", "within": "c,d", "participant": "id"}),
    "trials": (data("crossed"), {"outcome": "y", "within": "cond", "participant": "pp"}),
    "crossed": crossed("counterbalanced"),
}
every_analysis = pytest.mark.parametrize(("frame", "options"), ANALYSES.values(), ids=ANALYSES)


def answer(source, options, scale=1.0):
    fit = pp.analyze(source, **options)
    found = fit.contrasts
    return [*(found["estimate"] / scale), *(found["se"] / abs(scale)), *found["df"], *fit.anova["F"]]


@every_analysis
@settings(max_examples=5)
@given(seed=st.integers(0, 999))
def test_the_order_of_rows_and_columns_does_not_matter(frame, options, seed):
    shuffled = frame.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    np.testing.assert_allclose(answer(shuffled, options), answer(frame, options), rtol=1e-6)


@every_analysis
@settings(max_examples=8)
@given(shift=st.sampled_from([0, -3, 1e7]), scale=st.sampled_from([1, -1, 1e-9, 1e9]))
def test_a_shift_changes_nothing_and_a_scale_only_scales(frame, options, shift, scale):
    moved = frame.assign(y=(frame.y + shift) * scale)
    np.testing.assert_allclose(answer(moved, options, scale), answer(frame, options), rtol=1e-5)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-12), (1.7e12, 8.64e7)])
def test_a_covariates_origin_and_unit_do_not_matter(shift, scale):
    frame, options = ANALYSES["ancova"]
    moved = frame.assign(x=frame.x * scale + shift)
    np.testing.assert_allclose(answer(moved, options), answer(frame, options), rtol=1e-5)


WRITERS = {
    "a.sav": pyreadstat.write_sav,
    "a.dta": pyreadstat.write_dta,
    "a.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "a.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16"),
}


@every_analysis
@pytest.mark.parametrize("name", WRITERS)
def test_the_file_format_does_not_matter(frame, options, name, tmp_path):
    WRITERS[name](frame, str(tmp_path / name))
    np.testing.assert_allclose(answer(tmp_path / name, options), answer(frame, options), rtol=1e-9)
