from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from riskgrid.errors import InputError
from riskgrid.risk.measures import Level, largest, var_and_es, worst_window


def brute_force(pnl, confidence):
    """Spends the tail's probability on the losses, largest first."""
    left = size = len(pnl) * (1 - Fraction(str(confidence)))
    total = 0.0
    for loss in sorted(-pnl, reverse=True):
        total += float(min(left, 1)) * loss
        left -= 1
        if left <= 0:
            return loss, total / float(size)
    raise AssertionError


@pytest.mark.parametrize(
    ("scenarios", "confidence", "rank"),
    [(500, 0.99, 5), (100, 0.99, 1), (250, 0.99, 3), (1000, 0.975, 25), (501, 0.99, 6), (10**6, 0.9999, 100)],
)
def test_rank_is_exact(scenarios, confidence, rank):
    assert Level(confidence, scenarios).rank == rank


def test_too_few_scenarios():
    with pytest.raises(InputError, match="at least 100"):
        Level(0.99, 99)


@pytest.mark.parametrize("seed", range(30))
def test_against_brute_force_with_ties(seed):
    rng = np.random.default_rng(seed)
    confidence = float(rng.choice([0.5, 0.9, 0.975, 0.99]))
    pnl = rng.standard_t(3, (3, rng.integers(100, 700))).round(seed % 3)
    level = Level(confidence, pnl.shape[1])
    ranked = largest(-pnl, level.depth)
    figures, expected = level.figures(ranked), np.transpose([brute_force(row, confidence) for row in pnl])
    np.testing.assert_allclose(var_and_es(pnl, confidence), expected, atol=1e-12)
    np.testing.assert_allclose([figures["var"], figures["es"]], expected, atol=1e-12)
    for name in ("var", "es"):
        assert (figures[f"{name}_low"] <= figures[name]).all() and (figures[name] <= figures[f"{name}_high"]).all()
    weights = level.var_weights(ranked[0])
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert weights @ ranked[0, : len(weights)] == pytest.approx(expected[0, 0], abs=1e-12)


def test_var_is_negative_when_its_scenario_gains():
    assert var_and_es(np.arange(1.0, 201)[None], 0.99) == (-2, -1.5)


@pytest.mark.parametrize("confidence", [0.5, 0.75, 0.95, 0.99])
def test_interval_holds_the_rank_for_any_count(confidence):
    for scenarios in range(round(1 / (1 - confidence)), 400):
        level = Level(confidence, scenarios)
        assert 1 <= level.interval[0] <= level.rank <= level.interval[1] <= level.depth <= scenarios


@pytest.mark.parametrize(("scenarios", "es_coverage"), [(500, 0.89), (5000, 0.935)])
def test_intervals_cover_the_truth(scenarios, es_coverage):
    level, var = Level(0.99, scenarios), stats.norm.ppf(0.99)
    figures = level.figures(largest(np.random.default_rng(0).standard_normal((1000, scenarios)), level.depth))
    es = stats.norm.pdf(var) / 0.01
    assert 0.935 < ((figures["var_low"] <= var) & (var <= figures["var_high"])).mean() < 0.995
    assert es_coverage < ((figures["es_low"] <= es) & (es <= figures["es_high"])).mean() < 0.995


def test_interval_of_overlapping_moves_covers_the_truth():
    walk = np.random.default_rng(0).standard_normal((500, 2510)).cumsum(axis=1)
    level, var = Level(0.975, 2500, overlap=10), stats.norm.ppf(0.975) * 10**0.5
    figures = level.figures(largest(walk[:, 10:] - walk[:, :-10], level.depth))
    assert ((figures["var_low"] <= var) & (var <= figures["var_high"])).mean() > 0.935


@pytest.mark.parametrize("seed", range(20))
def test_worst_window_against_trying_all(seed):
    rng = np.random.default_rng(seed)
    pnl = (rng.standard_normal(rng.integers(50, 400)) * 3).round(seed % 2)
    every = [tuple(np.round(brute_force(pnl[at : at + 50], 0.95), 9)) for at in range(len(pnl) - 49)]
    assert every[worst_window(pnl, 50, 0.95)] == max(every)
