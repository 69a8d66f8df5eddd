import numpy as np
import pytest
from scipy import stats

from riskgrid.risk.measures import var_and_es
from riskgrid.risk.parametric import Probes
from riskgrid.risk.quadratic import QuadraticLoss


def random_trades(seed, gamma, trades=4, normals=3):
    """A function from values of the normals to each trade's P&L."""
    rng = np.random.default_rng(seed)
    constant, slope = rng.standard_normal((trades, 1)), rng.standard_normal((trades, normals))
    bend = gamma * rng.standard_normal((trades, normals, normals))
    return lambda z: constant + slope @ z.T + np.einsum("si,tij,sj->ts", z, bend, z)


@pytest.mark.parametrize("confidence", [0.5, 0.975, 0.99, 0.9999])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("degrees", "shift"), [(1, 0.0), (1, 1.0), (1, 3.0), (1, 30.0), (2, 0.0), (5, 1.0)])
def test_against_the_noncentral_chi_square(confidence, sign, degrees, shift):
    """The loss is sign times |z + shift|^2."""
    loss = QuadraticLoss(sign * degrees * shift**2, np.full(degrees, 2.0 * sign * shift), 2.0 * sign * np.eye(degrees))
    centrality = degrees * shift**2

    def law(more):
        return stats.ncx2(degrees + more, centrality) if shift else stats.chi2(degrees + more)

    edge = law(0).ppf(confidence if sign > 0 else 1 - confidence)
    beyond = [law(more).sf(edge) if sign > 0 else law(more).cdf(edge) for more in (2, 4)]
    tail_mean = (degrees * beyond[0] + centrality * beyond[1]) / (1 - confidence)
    at_the_spike = edge < 0.1 * loss.deviation
    tolerance = (5e-3 if at_the_spike else 1e-6) * loss.deviation
    assert loss.var_and_es(confidence) == pytest.approx((sign * edge, sign * tail_mean), abs=tolerance)


@pytest.mark.parametrize("gamma", [0.0, 0.1, 3.0])
def test_against_simulation(gamma):
    pnl, probes = random_trades(1, gamma), Probes(3, quadratic=gamma > 0)
    runs = pnl(np.random.default_rng(2).standard_normal((400_000, 3))).sum(axis=0).reshape(20, -1)
    simulated = np.array(var_and_es(runs, 0.99))
    exact = probes.var_and_es(pnl(probes.points).sum(axis=0)[None], [0.99])[0, :, 0]
    assert (np.abs(simulated.mean(axis=1) - exact) < 4 * simulated.std(axis=1) / 20**0.5).all()


@pytest.mark.parametrize("gamma", [0.0, 0.1, 3.0])
@pytest.mark.parametrize("seed", range(3))
def test_contributions_are_the_derivatives_in_each_trade(gamma, seed):
    probes = Probes(3, quadratic=gamma > 0)
    pnl = random_trades(seed, gamma)(probes.points)
    total = pnl.sum(axis=0)
    components = probes.weights(total[None], [0.99]) @ pnl.T
    up, down = (probes.var_and_es(total + step * pnl, [0.99])[0] for step in (1e-4, -1e-4))
    np.testing.assert_allclose(components, (up - down) / 2e-4, atol=1e-3)
    np.testing.assert_allclose(components.sum(axis=1), probes.var_and_es(total[None], [0.99])[0, :, 0], rtol=1e-10)


def test_a_book_with_no_risk():
    probes = Probes(2, quadratic=True)
    pnl = np.zeros((1, len(probes.points)))
    assert not np.any(list(probes.figures(pnl, [0.99], 500)[0].values()))
    assert np.isfinite(probes.weights(pnl, [0.99])).all()


def test_interval_covers_the_true_var_of_normal_moves():
    deviations = np.sqrt((np.random.default_rng(0).standard_normal((1000, 50)) ** 2).mean(axis=1))
    figures = Probes(1, quadratic=False).figures(np.outer(deviations, [0, 1]), [0.99], 50)[0]
    truth = stats.norm.ppf(0.99)
    assert ((figures["var_low"] <= truth) & (truth <= figures["var_high"])).mean() == pytest.approx(0.95, abs=0.025)
