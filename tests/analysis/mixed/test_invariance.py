"""What must not change a fit: units, origins, order, and the way in which a model is written."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pilotplan.analysis.mixed import RandomTerm
from tests.analysis.mixed.models import fitted, inferences, model, table, term

NAMES = ["fully_crossed", "crossed_slopes", "nested_slopes", "correlation_at_one", "heavy_imbalance"]
METHODS = ["satterthwaite", "kenward-roger"]


@pytest.mark.parametrize("name", NAMES)
def test_adding_ten_million_changes_only_the_intercept(name):
    shifted = model(name).fit(outcome=model(name).outcome + 1e7)
    assert shifted.criterion == pytest.approx(fitted(name).criterion, abs=1e-6)
    for method in METHODS:
        found = inferences(shifted, method)
        found[0, 0] -= 1e7
        assert_allclose(found, inferences(fitted(name), method), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_outcomes_unit_changes_no_df(name, scale):
    scaled = model(name).fit(outcome=model(name).outcome * scale)
    assert scaled.boundary == fitted(name).boundary
    assert_allclose(scaled.parameter_covariance / scale**4, fitted(name).parameter_covariance, 1e-6, 1e-12)
    for method in METHODS:
        assert_allclose(inferences(scaled, method) / [scale, scale**2, 1], inferences(fitted(name), method), 1e-6)


@pytest.mark.parametrize(("scale", "origin"), [(1e-8, 0), (1e8, 0), (1, 1e6), (1e-3, 2000)])
@pytest.mark.parametrize("name", ["slopes", "correlation_at_one"])
def test_a_predictors_unit_and_origin_change_nothing_about_its_slope(name, scale, origin):
    given, before = model(name), fitted(name)
    fixed = given.fixed * [1, scale, 1] + [0, origin, 0]
    after = given.fit(fixed=fixed, terms=[replace(given.terms[0], columns=fixed[:, :2])])
    assert after.boundary == before.boundary
    assert after.criterion == pytest.approx(before.criterion + 2 * np.log(scale), abs=1e-6)
    assert after.covariances[0][1, 1] * scale**2 == pytest.approx(before.covariances[0][1, 1], rel=1e-6)
    for method in METHODS:
        assert_allclose(inferences(after, method)[1] * [scale, scale**2, 1], inferences(before, method)[1], 1e-6)
        at_old_origin = after.estimate(np.array([1, origin, 0]), method)
        assert_allclose(at_old_origin, inferences(before, method)[0], rtol=1e-6)
        assert_allclose(after.test(np.eye(3), method)[:2], before.test(np.eye(3), method)[:2], rtol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_the_order_of_rows_levels_and_terms_changes_nothing(name):
    given = model(name)
    order = np.argsort(given.outcome)
    terms = [replace(one, groups=one.levels - 1 - one.groups[order], columns=one.columns[order]) for one in given.terms]
    shuffled = given.fit(outcome=given.outcome[order], fixed=given.fixed[order], terms=terms[::-1])
    assert_allclose(inferences(shuffled), inferences(fitted(name)), rtol=1e-6)
    assert_allclose(shuffled.random_effects[-1][::-1], fitted(name).random_effects[0], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_variance_tied_over_conditions_is_the_interaction_with_condition(method):
    given = model("counterbalanced")
    indicators = np.eye(3)[table("counterbalanced")["cond"].astype(int) - 1]
    tied = [RandomTerm(one.name, one.groups, indicators, ("a", "b", "c"), "identity") for one in given.terms[:2]]
    fit, expected = given.fit(terms=given.terms[:2] + tied), fitted("counterbalanced")
    assert_allclose(fit.covariances[2], expected.covariances[2] * np.eye(3), rtol=1e-4)
    assert_allclose(fit.parameter_covariance, expected.parameter_covariance, rtol=1e-4)
    assert_allclose(inferences(fit, method), inferences(expected, method), rtol=1e-4)


def test_a_diagonal_term_is_a_term_per_column():
    data = table("growth")
    apart = model("uncorrelated_slopes").fit(terms=[term(data, "g"), term(data, "g", ["x"])])
    assert_allclose(inferences(apart), inferences(fitted("uncorrelated_slopes")), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_dependent_rows_add_nothing_to_an_f_test(method):
    fit = fitted("fully_crossed")
    rows = np.array([[0, 1, 0], [0, 0, 1], [0, 1, -1], [0, 0, 0]])
    assert_allclose(fit.test(rows, method)[:2], fit.test(rows[:2], method)[:2])


@pytest.mark.parametrize("method", METHODS)
def test_the_f_of_one_row_is_t_squared(method):
    fit, weights = fitted("crossed_slopes"), np.array([0, 1.0, 2.0])
    estimate, variance, df = fit.estimate(weights, method)
    assert_allclose(fit.test(weights[None], method), [estimate**2 / variance, 1, df])


def test_a_pickled_fit_gives_the_same_answers():
    copy = pickle.loads(pickle.dumps(model("slopes").fit()))
    assert_allclose(inferences(copy, "kenward-roger"), inferences(fitted("slopes"), "kenward-roger"), 1e-12)
