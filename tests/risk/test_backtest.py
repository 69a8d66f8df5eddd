from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from riskgrid.risk.backtest import attribution, christoffersen, es_test, kupiec, traffic_light, trailing


@pytest.mark.parametrize(("days", "accepted"), [(510, range(2, 11)), (1000, range(5, 17))])
def test_kupiec_accepts_the_counts_of_his_table(days, accepted):
    """Kupiec (1995), 1% exceptions tested at 5%: 1 < N < 11 of 510 days, and 4 < N < 17 of 1,000."""
    assert [count for count in range(30) if kupiec(np.arange(days) < count, 0.99) > 0.05] == list(accepted)


@pytest.mark.parametrize("seed", range(5))
def test_against_scipy(seed):
    hits = np.convolve(np.random.default_rng(seed).random(800) < 0.03, np.ones(1 + seed % 2)) > 0
    days, count = len(hits), hits.sum()
    ratio = 2 * (stats.binom.logpmf(count, days, count / days) - stats.binom.logpmf(count, days, 0.025))
    assert kupiec(hits, 0.975) == pytest.approx(stats.chi2.sf(ratio, 1))
    table = np.zeros((2, 2))
    for before, after in pairwise(hits.astype(int)):
        table[before, after] += 1
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert christoffersen(hits) == pytest.approx(expected)


@pytest.mark.parametrize("hits", [[False], [True], [False] * 9, [True] * 9])
def test_a_record_that_never_changes_shows_no_dependence(hits):
    assert christoffersen(np.array(hits)) == 1
    assert 0 <= kupiec(np.array(hits), 0.99) <= 1


def test_basel_zones():
    zones = traffic_light(np.arange(12), np.full(12, 250), 0.99)
    assert zones.tolist() == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    assert traffic_light(np.array([0]), np.array([1]), 0.99) == "green"


@pytest.mark.parametrize("horizon", [1, 7, 10, 300])
def test_trailing_counts(horizon):
    hits = np.random.default_rng(0).random(703) < 0.2
    looked_at = [hits[day::-horizon][: max(250 // horizon, 1)] for day in range(len(hits))]
    counts, tested = trailing(hits, horizon)
    assert counts.tolist() == [each.sum() for each in looked_at]
    assert tested.tolist() == [len(each) for each in looked_at]


def test_es_statistic_by_hand():
    losses, var, es = np.array([3.0, 0, 1, 8]), np.array([2.0, 2, 1, 4]), np.array([4.0, 3, 2, 5])
    assert es_test(losses, var, es, 0.75)[0] == pytest.approx(1 - (3 / 4 + 8 / 5) / (4 * 0.25))
    assert es_test(-losses, var, es, 0.75) == (1, 1)


@pytest.mark.parametrize(("scale", "low", "high"), [(1.0, 0.03, 0.07), (1.4, 0.95, 1.0)])
def test_es_test_rejects_one_right_model_in_twenty_and_most_wrong_ones(scale, low, high):
    var = np.full(250, stats.norm.ppf(0.975))
    es = stats.norm.pdf(var) / 0.025
    losses = scale * np.random.default_rng(0).standard_normal((1500, 250))
    statistic, chance = np.transpose([es_test(each, var, es, 0.975) for each in losses])
    assert low < (chance < 0.05).mean() <= high
    assert statistic[np.abs(chance - 0.05).argmin()] == pytest.approx(-0.70, abs=0.03)  # Acerbi and Szekely's threshold


@pytest.mark.parametrize(
    ("noise", "shift", "zone"),
    [(0.1, 0, "green"), (0.85, 0, "amber"), (2, 0, "red"), (0, 0.25, "amber"), (0, 1, "red")],
)
def test_attribution(noise, shift, zone):
    full, other = np.random.default_rng(0).standard_normal((2, 3000)).round(2)
    approximate = (full + noise * other) / np.hypot(1, noise) + shift
    expected = stats.spearmanr(full, approximate).statistic, stats.ks_2samp(full, approximate).statistic
    result = attribution(full, approximate)
    assert result[:2] == pytest.approx(expected)
    assert result.zone == zone
