"""The engine beside the textbook: mean squares for balanced data, and n by n matrices for the rest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.analysis.mixed.models import (
    Model,
    criterion,
    fitted,
    inferences,
    model,
    outcome_covariance,
    projection,
    table,
    term,
    through_groups,
)

SMALL = [
    "fully_crossed",
    "crossed_slopes",
    "crossed_slopes_ml",
    "crossed_uncorrelated",
    "nested_slopes",
    "variance_at_zero",
    "correlation_at_one",
]


def covariance_of(fit):
    return outcome_covariance(fit.terms, fit.covariances, fit.residual_variance)


@pytest.mark.parametrize("name", SMALL)
def test_the_criterion_is_that_of_the_reported_variances(name):
    assert fitted(name).criterion == pytest.approx(criterion(model(name), covariance_of(fitted(name))), abs=1e-8)


@pytest.mark.parametrize("name", SMALL)
def test_the_parameters_covariance_is_the_inverse_fisher_information(name):
    fit, covariance = fitted(name), covariance_of(fitted(name))
    p = projection(model(name).fixed, covariance)[0] if fit.reml else np.linalg.inv(covariance)
    products = [p if one.term is None else p @ through_groups(fit.terms[one.term], one.basis) for one in fit.parameters]
    information = [[np.sum(left * right.T) / 2 for right in products] for left in products]
    assert_allclose(fit.parameter_covariance @ information, np.eye(len(products)), atol=1e-8)


@pytest.mark.parametrize("name", SMALL)
def test_random_effects_and_residuals_are_the_best_linear_predictions(name):
    fit, given = fitted(name), model(name)
    py = projection(given.fixed, covariance_of(fit))[0] @ given.outcome
    for one, matrix, effects in zip(fit.terms, fit.covariances, fit.random_effects, strict=True):
        sums = np.eye(one.levels)[one.groups].T @ (one.columns * py[:, None])
        assert_allclose(effects, sums @ matrix, atol=1e-9)
    assert_allclose(fit.residuals, fit.residual_variance * py, atol=1e-9)
    assert_allclose(fit.fitted + fit.residuals, given.outcome, atol=1e-12)


@pytest.mark.parametrize("name", SMALL)
def test_the_parameters_add_up_to_the_covariance_matrices(name):
    fit = fitted(name)
    for index, matrix in enumerate(fit.covariances):
        own = [one for one in fit.parameters if one.term == index]
        assert_allclose(sum(one.value * one.basis for one in own), matrix)
        assert [one.value for one in own] == [matrix[one.row, one.column] for one in own]
    assert (fit.parameters[-1].term, fit.parameters[-1].value) == (None, fit.residual_variance)


def test_a_model_without_fixed_effects_maximizes_the_plain_likelihood():
    data = table("growth")
    given = Model(data["y"], np.empty((len(data), 0)), [term(data, "g", ["1", "x"])])
    fit = given.fit()
    assert fit.criterion == pytest.approx(criterion(given, covariance_of(fit)), abs=1e-8)
    assert fit.criterion == pytest.approx(given.fit(reml=False).criterion, abs=1e-8)
    assert fit.coefficients.shape == (0,)


@pytest.mark.parametrize(("spread", "tolerance"), [(1, 1e-10), (1000, 1e-5)])
@pytest.mark.parametrize("method", ["satterthwaite", "kenward-roger"])
def test_balanced_crossed_data_give_what_their_mean_squares_give(spread, tolerance, method):
    p, q = 14, 9
    pp, ss = np.indices((p, q))
    scores = spread * (2 * np.sin(pp) + np.cos(3 * ss)) + np.sin(pp * ss + ss**2)
    left = scores - scores.mean(0) - scores.mean(1)[:, None] + scores.mean()
    dfs = np.array([p - 1, q - 1, (p - 1) * (q - 1)])
    squares = np.array([q * scores.mean(1).var(ddof=1), p * scores.mean(0).var(ddof=1), np.sum(left**2) / dfs[2]])
    to_components = np.array([[1 / q, 0, -1 / q], [0, 1 / p, -1 / p], [0, 0, 1]])
    error = squares @ [1, 1, -1]

    data = {"y": scores.ravel(), "pp": pp.ravel(), "ss": ss.ravel()}
    fit = Model(data["y"], np.ones((p * q, 1)), [term(data, "pp"), term(data, "ss")]).fit()

    assert_allclose([one.value for one in fit.parameters], to_components @ squares, rtol=tolerance)
    expected = to_components * (2 * squares**2 / dfs) @ to_components.T
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert_allclose(fit.parameter_covariance / scale, expected / scale, atol=tolerance)
    df = error**2 / np.sum(squares**2 / dfs)
    assert_allclose(inferences(fit, method)[0], [scores.mean(), error / (p * q), df], rtol=tolerance)


@pytest.mark.parametrize("people", [2, 3, 8])
@pytest.mark.parametrize("method", ["satterthwaite", "kenward-roger"])
def test_a_balanced_f_test_is_that_of_the_analysis_of_variance(people, method):
    # Three groups, of which the last has `people` members and the others one: 1, 2 and 7 error df.
    group = np.array([0, 1, *[2] * people])
    person, trial = np.indices((len(group), 4))
    scores = 3 * np.sin(2 * person) + np.cos(person + trial**2)
    means = scores.mean(1)
    group_means = (np.bincount(group, means) / np.bincount(group))[group]
    expected = np.sum((group_means - means.mean()) ** 2) / 2 / (np.sum((means - group_means) ** 2) / (people - 1))

    data = {"y": scores.ravel(), "id": person.ravel()}
    fit = Model(data["y"], np.eye(3)[group[data["id"]]], [term(data, "id")]).fit()

    assert_allclose(fit.test(np.array([[1, -1, 0], [0, 1, -1]]), method), [expected, 2, people - 1])
