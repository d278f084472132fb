"""The engine beside lme4, lmerTest and pbkrtest, as recorded by reference/make_reference.R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.analysis.mixed.models import REFERENCE, fitted, inferences

METHODS = [
    (name, method)
    for name, reference in REFERENCE.items()
    for method in ("satterthwaite", "kenward-roger")
    if reference[method]
]


@pytest.mark.parametrize("name", REFERENCE)
def test_the_criterion_is_lme4s_and_no_worse(name):
    assert -1e-5 < fitted(name).criterion - REFERENCE[name]["criterion"] < 1e-8


@pytest.mark.parametrize("name", REFERENCE)
def test_estimates_and_fitted_values_are_lme4s(name):
    fit, reference = fitted(name), REFERENCE[name]
    errors = np.array(reference["satterthwaite"]["se"])
    assert_allclose((fit.coefficients - reference["coefficients"]) / errors, 0, atol=1e-4)
    assert_allclose(np.sqrt(fit.covariance.diagonal()), errors, rtol=1e-4)
    values = sorted(parameter.value for parameter in fit.parameters)
    assert_allclose(values, reference["components"], rtol=1e-3, atol=1e-12)
    assert_allclose(fit.fitted[:10], reference["first_fitted"], atol=1e-4)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_fit_is_at_the_boundary_when_lme4_calls_it_singular(name):
    assert bool(fitted(name).boundary) == REFERENCE[name]["singular"]


@pytest.mark.parametrize(("name", "method"), METHODS)
def test_standard_errors_and_df_are_rs(name, method):
    _, variances, dfs = inferences(fitted(name), method).T
    assert_allclose(np.sqrt(variances), REFERENCE[name][method]["se"], rtol=1e-4)
    assert_allclose(dfs, REFERENCE[name][method]["df"], rtol=1e-3)


# lmerTest drops the rows of an F test whose variance is tiny beside the others', whatever their units.
ROWS_DROPPED = ("different_scales", "satterthwaite")


@pytest.mark.parametrize(("name", "method"), [pair for pair in METHODS if pair != ROWS_DROPPED])
def test_f_tests_are_rs(name, method):
    fit, reference = fitted(name), REFERENCE[name][method]
    expected = [reference["F"], reference["df_test"], reference["df_error"]]
    assert_allclose(fit.test(np.eye(len(fit.coefficients)), method), expected, rtol=1e-3)


def test_an_f_test_on_different_scales_is_lmertests_on_like_scales():
    reference = REFERENCE["uncorrelated_slopes"]["satterthwaite"]
    found = fitted("different_scales").test(np.eye(3), "satterthwaite")
    assert_allclose(found[:2], [reference["F"], reference["df_test"]], rtol=1e-3)
