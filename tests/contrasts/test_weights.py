import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pilotplan as pp
from pilotplan.contrasts import build_layout, coding_matrix, family_weights, parse_weights
from tests.analysis.references import R

ROWS = {"row": ["row 1", "row 2", "row 3", "row 4"]}


@pytest.mark.parametrize(
    "text",
    ["1,-1/2,-1/2; 0,1,-1", "1 -.5 -0.5;0 +1 -1;", " 1, – 1 / 2, −5e-1 ;\n0,1,-1 ", [[1, -0.5, -0.5], [0, 1, -1]]],
)
def test_weights_are_read_as_people_type_them(text):
    assert parse_weights(text) == [[1, -0.5, -0.5], [0, 1, -1]]


@pytest.mark.parametrize(
    ("text", "column"), [("1,,-1", 2), ("1,-1/0", 5), ("1,x", 2), ("1-1", 1), ("", 0), ("1,-1,", 5)]
)
def test_a_parse_error_points_at_its_place(text, column):
    with pytest.raises(pp.ParseError) as error:
        parse_weights(text)
    assert str(error.value).splitlines()[-1] == " " * (4 + column) + "^"


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("helmert", "1,-1/3,-1/3,-1/3; 0,1,-1/2,-1/2; 0,0,1,-1"),
        ("difference", "-1,1,0,0; -1/2,-1/2,1,0; -1/3,-1/3,-1/3,1"),
        ("simple", "1,0,0,-1; 0,1,0,-1; 0,0,1,-1"),
        ("Simple(1)", "-1,1,0,0; -1,0,1,0; -1,0,0,1"),
        ("deviation", "3/4,-1/4,-1/4,-1/4; -1/4,3/4,-1/4,-1/4; -1/4,-1/4,3/4,-1/4"),
        ("repeated", "1,-1,0,0; 0,1,-1,0; 0,0,1,-1"),
        ("pairwise", "1,-1,0,0; 1,0,-1,0; 1,0,0,-1; 0,1,-1,0; 0,1,0,-1; 0,0,1,-1"),
    ],
)
def test_families_have_their_textbook_weights_and_no_warning(family, expected):
    layout = build_layout(ROWS, {"row": family})
    np.testing.assert_allclose(layout.factors[0].weights, parse_weights(expected))
    assert not layout.warnings


def test_polynomials_are_those_of_r_and_stay_orthonormal_at_high_degree():
    np.testing.assert_allclose(family_weights("polynomial", 7), R["polynomial"], atol=1e-11)
    many = family_weights("polynomial", 60)
    np.testing.assert_allclose(many @ many.T, np.eye(59), atol=1e-12)


@pytest.mark.parametrize("text", ["1,0,0,-1; 1,-1,0,0", "3,-1,-1,-1", "1e6,-1e6,0,0; 0,1e-6,-1e-6,0; 0,0,1,-1"])
def test_each_coefficient_of_a_coding_is_its_contrast(text):
    weights, means = np.array(parse_weights(text)), np.array([3.0, 8, 1, 7])
    coefficients = np.linalg.solve(np.column_stack([np.ones(4), coding_matrix(weights)]), means)
    np.testing.assert_allclose(coefficients[1 : len(weights) + 1], weights @ means)


def test_cell_weights_multiply_the_marginal_ones_with_the_last_factor_fastest():
    layout = build_layout({"glasses": ["off", "on"], **ROWS})
    third = 1 / 3
    np.testing.assert_allclose(layout.contrast("glasses1:row1").weights, [1, *[-third] * 3, -1, *[third] * 3])
    np.testing.assert_allclose(layout.contrast("row3").weights, [0, 0, 0.5, -0.5] * 2)
    assert layout.contrast("ROW1:glasses1").label == "(off vs on) by (row 1 vs rows 2-4)"


@pytest.mark.parametrize(
    ("weights", "said"),
    [
        ("1,-.33,-.33,-.33", "use 1,-1/3,-1/3,-1/3"),
        ("1,-0.3,-0.3,-0.3", "use 1,-1/3,-1/3,-1/3"),
        ("1,1,1,1", "sums to zero"),
        ("1,-1", "needs 4 weights.*has 2"),
        ("0,0,0,0", "all zero"),
        ("helmet", "Did you mean 'helmert'"),
        ("simple(5)", "from 1 to 4"),
        ("1e999,-1e999,0,0", "finite"),
        ([[1, -1, 0, 0], [1, -1]], "rows of one length"),
    ],
)
def test_wrong_weights_are_refused_with_the_mend(weights, said):
    with pytest.raises(pp.OptionError, match=said):
        build_layout(ROWS, {"row": weights})


def test_only_an_unusual_scale_draws_a_warning():
    factors = {"a": ["x", "y"], "b": ["u", "v"]}
    assert not build_layout(factors, cells={"simple": "1,-1,0,0", "interaction": "1,-1,-1,1"}).warnings
    assert "sum to 4, not 2" in build_layout(factors, cells={"sum": "1,1,-1,-1"}).warnings[0]
    assert "sum to 6, not 2" in build_layout(ROWS, {"row": "3,-1,-1,-1"}).warnings[0]


def test_two_contrasts_cannot_share_a_name():
    with pytest.raises(pp.OptionError, match="named row1"):
        build_layout(ROWS, cells={"row1": "1,-1,0,0"})


@pytest.mark.parametrize("build", [lambda: pp.Between(40, 40), lambda: parse_weights("1," * 60_000)])
def test_oversized_designs_and_weights_are_refused(build):
    with pytest.raises(pp.LimitError):
        build()


@settings(max_examples=300)
@given(st.text(max_size=20) | st.text("0123456789.,;/-+e ()", max_size=20))
def test_any_text_gives_contrasts_or_our_error(text):
    with contextlib.suppress(pp.PilotplanError):
        weights = build_layout({"a": ["x", "y"]}, {"a": text}).factors[0].weights
        assert np.abs(weights.sum(axis=1)).max() <= 1e-8 * np.abs(weights).max()
