"""Models that must be refused, with a reason that names the term."""

import numpy as np
import pytest

from pilotplan.analysis.mixed import RandomTerm, descent, fit_mixed
from pilotplan.errors import DataError, LimitError, OptionError
from tests.analysis.mixed.models import columns, fitted, model, term

ROW = np.arange(48)
DATA = {
    "y": np.sin(ROW**2) + np.cos(ROW // 4),
    "x": np.cos(ROW**2),
    "date": 1e7 + ROW % 4,
    "row": ROW,
    "pair": ROW // 2,
    "id": ROW // 4,
    "alias": 100 - ROW // 4,
    "arm": ROW // 24,
    "time": ROW % 2,
    "other_time": 1 - ROW % 2,
    "zero": 0 * ROW,
}


def fit(*terms, fixed=("1",), outcome=DATA["y"], reml=True):
    return fit_mixed(outcome, columns(DATA, fixed), [term(DATA, *one) for one in terms], reml=reml)


@pytest.mark.parametrize("reml", [True, False])
@pytest.mark.parametrize(
    ("terms", "fixed", "reason"),
    [
        ([["zero"]], ["1"], "'zero' has only one level"),
        ([["row"]], ["1"], "'row' has as many levels as there are observations"),
        ([["pair", ["1", "x"]]], ["1"], "'pair' has 48 random effects for 48 observations"),
        ([["id"], ["alias"], ["time"]], ["1"], "for 'id' and 'alias' describe the same variation"),
        ([["id"], ["id", ["1", "x"]]], ["1"], "for 'id' describe the same variation"),
        ([["id"], ["arm"]], ["1", "arm"], "for 'arm' are confounded with the fixed effects"),
        ([["id", ["1", "arm"]]], ["1", "arm"], "'arm' for 'id' .* does not vary within"),
        ([["id", ["1", "date"], "diagonal"]], ["1"], "'date' varies very little .* Subtract its mean"),
        ([["id", ["1", "zero"]]], ["1"], "'zero' for 'id' is on a column that is always zero"),
        ([["id", ["1", "time", "other_time"]]], ["1"], "'id', 'other_time' is a combination"),
        ([["pair", ["time", "other_time"], "identity"]], ["1"], "'pair' cannot be told from the residual"),
    ],
)
def test_a_model_that_the_data_cannot_identify_is_refused(terms, fixed, reason, reml):
    with pytest.raises(DataError, match=reason):
        fit(*terms, fixed=fixed, reml=reml)


def test_a_large_model_is_checked_like_a_small_one():
    given = model("sparse")
    with pytest.raises(DataError, match="'site' describe the same variation"):
        given.fit(terms=[*given.terms, given.terms[-1]])


def test_a_variance_per_arm_is_identified_though_arm_is_constant_within_people():
    assert fit(["id", ["1", "arm"], "diagonal"], fixed=["1", "arm"]).convergence.converged


@pytest.mark.parametrize("reml", [True, False])
@pytest.mark.parametrize(
    "outcome",
    [0 * ROW, 0 * ROW + 0.1, 1e7 + 3 * DATA["x"], np.cos(DATA["id"]), np.cos(DATA["id"]) + DATA["time"]],
    ids=["zero", "constant", "fixed", "per person", "additive"],
)
def test_an_outcome_without_residual_variance_is_refused(outcome, reml):
    with pytest.raises(DataError, match="no residual variance"):
        fit(["id"], ["time"], fixed=["1", "x"], outcome=outcome, reml=reml)


def test_a_missing_value_is_refused():
    with pytest.raises(DataError, match="missing or infinite"):
        fit(["id"], outcome=np.where(ROW == 3, np.nan, DATA["y"]))


def test_a_fit_that_did_not_converge_is_never_returned(monkeypatch):
    monkeypatch.setattr(descent, "MAX_ITERATIONS", 1)
    with pytest.raises(DataError, match="'pp' and 'ss' did not converge"):
        model("crossed_slopes").fit()


def test_kenward_roger_needs_reml():
    with pytest.raises(OptionError, match="REML"):
        fitted("slopes_ml").estimate(np.ones(3), "kenward-roger")


def test_weights_that_are_all_zero_are_refused():
    with pytest.raises(OptionError, match="all zero"):
        fitted("slopes").estimate(np.zeros(3), "satterthwaite")
    with pytest.raises(OptionError, match="all zero"):
        fitted("slopes").test(np.zeros((2, 3)), "satterthwaite")


@pytest.mark.parametrize(
    ("shapes", "reason"),
    [
        ([(7001, 1), (7000, 1)], "7,001 columns for 'g1'"),
        ([(40_001, 1), (5000, 1)], "a matrix of .* numbers"),
        ([(10, 20)], "210 variances and covariances"),
    ],
)
def test_a_model_past_a_limit_is_refused_before_any_work(shapes, reason):
    row = np.arange(100_000)
    terms = [
        RandomTerm(f"g{index}", row % levels, np.ones((len(row), width)), ("x",) * width)
        for index, (levels, width) in enumerate(shapes)
    ]
    with pytest.raises(LimitError, match=reason):
        fit_mixed(np.sin(row), np.ones((len(row), 1)), terms)


def test_too_many_random_effects_per_level_are_refused():
    wide = RandomTerm("id", DATA["id"], np.ones((48, 1001)), ("x",) * 1001, "identity")
    with pytest.raises(LimitError, match="1,001 random effects per level for 'id'"):
        fit_mixed(DATA["y"], np.ones((48, 1)), [wide])
