"""Figures from Gerben Mulder's writing (small-s.science). docs/validation.md lists those printed wrong."""

import math

import pytest
from pytest import approx

import pilotplan as pp

SD = math.sqrt(3.324)
BOTH_WITHIN = pp.Crossed(
    4, design="both-within", contrasts={"A": "1,-1,-1,1"}, variances="participant=.82,stimulus=.72,residual=1.47"
)


@pytest.mark.parametrize(
    ("design", "options", "n"),
    [
        (pp.Between(2), {"f": 0.4}, 55),
        (pp.Between(2), {"f": 0.5}, 37),
        (pp.Between(2), {"f": 0.23, "assurance": 0.9}, 162),
        (pp.Between(4), {"f": 0.4, "contrast": "A1"}, 36),
        (pp.Between("2x4"), {"f": 0.25, "contrast": "A1:B1", "assurance": 0.95}, 175),
        (pp.Between(2, 2, sd=SD), {"moe": 0.4558, "assurance": None}, 247),
        (pp.Between(2, 2, sd=SD), {"moe": 0.4558}, 256),
        (pp.Within(4, correlation=0.7, contrasts={"A": "1/2,1/2,-1/2,-1/2"}), {"f": 0.25}, 26),
        (pp.Within(4, correlation=0.7), {"f": 0.25}, 46),
        (pp.Slope(correlation=0.5), {"moe": 0.1}, 321),
    ],
)
def test_sizes(design, options, n):
    assert pp.plan(design, **options).n == n


def test_real_roots_and_power():
    plan = pp.plan(pp.Between(2), f=0.5, effect=0.5)
    assert plan.n_exact == approx(36.2175, abs=2e-4)
    assert plan.power == approx(0.56, abs=0.005)
    assert pp.plan(pp.Between(2, 2, sd=SD), moe=0.4558, assurance=None).n_exact == approx(246.4563, abs=2e-4)


def test_precision_at_a_given_size():
    plan = pp.plan(pp.Between(2, sd=math.sqrt(20)), n=20)
    assert (plan.df, plan.expected_moe, plan.assurance_moe) == approx((38, 2.8629, 3.1181), abs=5e-5)
    assert pp.plan(pp.Slope(correlation=0.5), n=100).assurance_moe == approx(0.1880535, abs=1e-6)


def test_counterbalanced_30_by_15():
    plan = pp.plan(pp.Crossed(3, design="counterbalanced"), n_participants=30, n_stimuli=15)
    assert plan.df == approx(40.0368, abs=5e-5)
    assert list(plan.contrasts["expected_moe"]) == approx([0.3290, 0.3799], abs=5e-5)
    assert plan.contrasts.loc["A1", "assurance_moe"] == approx(0.3576, abs=5e-5)


def test_figures_that_were_printed_wrong_have_their_right_values():
    assert pp.plan(pp.Between(2, 2, sd=SD), n=100).expected_moe == approx(0.7169, abs=5e-5)
    assert pp.plan(pp.Between(2), n=10).expected_moe == approx(0.9396, abs=5e-5)
    plan = pp.plan(BOTH_WITHIN, n_participants=804, n_stimuli=500)
    assert (plan.expected_moe, plan.assurance_moe) == approx((0.3904, 0.3974), abs=5e-5)


@pytest.mark.parametrize("d", [1.09, -1.09])
def test_half_the_effect(d):
    plan = pp.plan_half_effect(d, 10, 10)
    assert (plan.f, plan.n, plan.joint_assurance) == approx((0.228727929, 164, 0.81), abs=1e-6)


@pytest.mark.parametrize(
    ("effect", "options", "n", "probability", "exact"),
    [
        (0.5, {}, 63, 0.7951683, 64),
        (0.8, {"versus": 0.2}, 44, 0.79467, 45),
        (0.8, {"versus": 0.2, "rope": 0.1}, 98, 0.7956414, 100),
        (0.8, {"versus": 0.2, "rope": 0.2, "rope_on": "one"}, 98, 0.7956414, 100),
    ],
)
def test_exclusion(effect, options, n, probability, exact):
    plan = pp.plan_exclusion(effect, **options)
    assert (plan.n, plan.exclusion_probability, plan.exact.n) == approx((n, probability, exact), abs=1e-5)


def test_the_rule_for_90_percent_overshoots_cohens_86():
    plan = pp.plan_exclusion(0.5, exclusion=0.9)
    assert (plan.exclusion_probability, plan.exact.n) == approx((0.93, 86), abs=0.005)


def test_components_from_published_mean_squares():
    found = pp.components(
        4,
        design="both-within",
        n_participants=48,
        n_stimuli=24,
        mean_squares="6.403,10.137,1.470",
        contrasts={"A": "1,-1,-1,1"},
    ).to_dict()
    assert [row["variance"] for row in found["variance_components"]] == approx([0.8222, 0.7223, 1.47], abs=6e-5)
    assert [found["contrasts"][0][key] for key in ("se", "df", "moe")] == approx([0.9149985, 37.35559, 1.853368], 1e-6)
