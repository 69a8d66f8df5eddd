"""Fits to one series."""

import numpy as np
import pytest
from scipy import stats

from riskgrid.calibration.jumps import by_likelihood_ratio, by_threshold, nearest_policy_change
from riskgrid.calibration.likelihood import Free, maximise
from riskgrid.calibration.moments import compare_nested, gmm
from riskgrid.calibration.transitions import Transitions
from riskgrid.models.ckls_family import NESTED
from riskgrid.models.vasicek import Vasicek
from tests.support.recovery import assert_recovers, fit, random_volatility_rates, short_rates

VASICEK = {"a": 4.0, "b": 0.05, "sigma": 0.02}
CIR = VASICEK | {"sigma": 0.09}
CKLS = VASICEK | {"sigma": 0.7, "gamma": 1.2}
JUMPS = {"jump_intensity": 12, "jump_mean": 0.001, "jump_std": 0.005}


@pytest.mark.parametrize(
    ("kind", "truth", "estimator"),
    [
        *(("vasicek", VASICEK, each) for each in ("ols", "ml", "gmm")),
        *(("cir", CIR, each) for each in ("ols", "ml", "gmm")),
        *(("ckls", CKLS, each) for each in ("ml", "gmm")),
    ],
)
def test_a_diffusion_is_recovered(kind, truth, estimator):
    paths = short_rates(40, 2000, **{"gamma": 0.5 * (kind == "cir")} | truth)
    assert_recovers([fit(rates, type=kind, estimator=estimator) for rates in paths], truth)


@pytest.mark.parametrize(
    ("entry", "truth"),
    [
        ({"type": "vasicek"}, VASICEK | JUMPS),
        ({"type": "cir"}, CIR | JUMPS),
        ({"type": "ckls"}, CKLS | JUMPS),
        ({"type": "vasicek", "jump_size": "fixed"}, VASICEK | {"jump_intensity": 6, "jump_mean": -0.005}),
    ],
)
def test_diffusion_and_jumps_are_recovered_together(entry, truth):
    paths = short_rates(16, 1500, **{"gamma": 0.5 * (entry["type"] == "cir")} | truth)
    assert_recovers([fit(rates, jumps=True, **entry) for rates in paths], truth)


def test_a_stochastic_volatility_is_recovered():
    truth = {"a": 4.0, "b": 0.05, "a_sigma": 8.0, "b_sigma": 0.06, "omega": 2.0, "correlation": -0.3}
    paths, sigmas = random_volatility_rates(12, 1250, **truth)
    fits = [fit(rates, type="fornari_mele") for rates in paths]
    assert_recovers(fits, truth)
    today = np.array([each.model.sigma0 for each in fits])
    assert (np.abs(today - sigmas) < 1.96 * np.array([each.std_errors["sigma0"] for each in fits])).sum() >= 9
    assert np.abs(today - sigmas).mean() < np.abs(truth["b_sigma"] - sigmas).mean()


@pytest.mark.parametrize("sigma", [0.005, 0.09, 0.8])
def test_cir_densities_are_the_noncentral_chi_square(sigma):
    data, a, b = Transitions(short_rates(1, 200, 4, 0.05, min(sigma, 0.1), 0.5)[0]), 4, 0.05
    scale = sigma**2 * (1 - np.exp(-a / 252)) / (4 * a)
    law = stats.ncx2(4 * a * b / sigma**2, data.before * np.exp(-a / 252) / scale, scale=scale)
    found = data.chi_square_densities({"alpha": a * b, "a": a, "volatility": sigma * data.level**0.5})
    np.testing.assert_allclose(found, np.log(law.pdf(data.path[1:])), atol=1e-7)


def test_the_chi_square_test_has_its_size_and_rejects_a_wrong_model():
    paths = [Transitions(rates) for rates in short_rates(40, 2000, **CIR, gamma=0.5)]
    true, wrong = ([gmm(data, NESTED[name])[1].p_value for data in paths] for name in ("cir", "cir_1980"))
    assert stats.kstest(true, "uniform").pvalue > 0.001
    assert max(wrong) < 0.01


def test_the_comparison_picks_the_true_model_among_the_eight():
    rates = short_rates(1, 10_000, a=2, b=0.05, sigma=0.5, gamma=1)[0]
    rows = {row["nested"]: row for row in compare_nested(rates)}
    assert [row["degrees_of_freedom"] for row in rows.values()] == [0, 2, 1, 1, 3, 2, 1, 3, 1]
    assert [name for name, row in rows.items() if row["p_value"] > 0.001] == ["brennan_schwartz"]
    line = stats.linregress(rates[:-1], np.diff(rates))
    assert rows["unrestricted"]["r2_changes"] == pytest.approx(line.rvalue**2, rel=1e-3)
    assert rows["unrestricted"]["beta"] == pytest.approx(252 * np.log1p(line.slope), rel=1e-3)
    assert rows["brennan_schwartz"]["r2_volatility"] > 0.05 > abs(rows["vasicek"]["r2_volatility"])


@pytest.mark.parametrize("nested", NESTED)
def test_a_nested_model_keeps_its_restrictions(nested):
    model = fit(short_rates(1, 1000, **CKLS)[0], type="ckls", nested=nested).model
    found = {"alpha": model.a * model.b, "a": model.a, "gamma": model.gamma}
    assert {name: found[name] for name in NESTED[nested]} == pytest.approx(NESTED[nested], abs=1e-4)
    assert model.volatility(np.array(0.05)) == pytest.approx(0.7 * 0.05**1.2, rel=0.15)


def test_planted_jumps_are_dated():
    rates, days = short_rates(1, 1500, **VASICEK)[0], [200, 700, 701, 1200]
    for day, size in zip(days, (0.01, -0.012, 0.009, -0.01), strict=True):
        rates[day + 1 :] += size * np.exp(-4 * np.arange(len(rates) - day - 1) / 252)
    assert by_threshold(rates, 4).days.tolist() == days
    assert by_likelihood_ratio(rates, fit(rates, type="vasicek", jumps=True).model).days.tolist() == days


def test_the_likelihood_ratio_is_that_of_the_normal_mixture():
    model = Vasicek(r0=0, a=0, b=0, sigma=0.01, jump_intensity=5, jump_std=0.004)
    counts = np.arange(7)
    each = stats.poisson.pmf(counts, 5 / 252) * stats.norm.pdf(0.005, 0, np.sqrt(1e-4 / 252 + counts * 0.004**2))
    found = by_likelihood_ratio(np.array([0.03, 0.0301, 0.0351]), model)
    assert found.days.tolist() == [1]
    assert found.statistics[0] == pytest.approx(2 * np.log(each[1:].sum() / each[0]))


def test_policy_changes_are_matched_in_weekdays():
    policy = np.array(["2020-01-01", "2020-03-03", "2020-03-15"], dtype="datetime64[D]")  # the last is a Sunday
    dates = np.array(["2019-12-31", "2020-03-03", "2020-03-05", "2020-03-13", "2020-03-16"], dtype="datetime64[D]")
    match = nearest_policy_change(dates, policy, np.array([0.0175, 0.0125, 0.0025]))
    assert match.distance.tolist() == [np.inf, 0, 2, 1, 0]
    np.testing.assert_allclose(match.changes[1:], [-0.005, -0.005, -0.01, -0.01])


def test_a_search_that_stalls_says_so():
    noise = np.random.default_rng(0).standard_normal(500)
    free = {"mean": Free(3.0, 0.05)}
    smooth = maximise(lambda values: -((noise - values["mean"]) ** 2) / 2, free)
    assert smooth.converged
    assert (smooth.values["mean"], smooth.std_errors["mean"]) == pytest.approx(
        (noise.mean(), noise.std() / 500**0.5), abs=1e-5
    )
    assert not maximise(lambda values: -((noise - round(values["mean"], 5)) ** 2) / 2, free).converged


def test_gmm_says_when_it_drops_variance_that_its_test_lets_pass():
    changes = 2e-4 * np.random.default_rng(0).standard_normal(999)
    changes[-4:] = -0.003  # a crash to the lowest rates of the window
    rates = 0.03 + np.concatenate(([0], changes.cumsum()))
    for estimator, understates in (("gmm", True), ("ml", False)):
        found = fit(rates, type="vasicek", estimator=estimator)
        assert (found.model.sigma**2 / 252 < 0.75 * changes.var()) == understates
        assert any("of the variance" in each for each in found.warnings) == understates
        assert not any("reject" in each for each in found.warnings)
