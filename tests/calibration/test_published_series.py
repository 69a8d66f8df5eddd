"""Fits to rates as their publishers export them."""

import pandas as pd
import pytest

from riskgrid import InputError
from riskgrid.api.calibrate import calibrate
from tests.support.shared import shared_file

BILL, FUNDS = "fred_DTB3_1954-2019_oldstyle.csv", "fred_DFF_2000-2026_newstyle.csv"
SOFR, EURO = "fred_SOFR_2021-2026_newstyle.csv", "ecb_estr_2019-2025.csv"


def fit(out, file, as_of=None, **models):
    series = {"series": str(shared_file(f"data/{file}"))}
    return calibrate({"models": {name: entry | series for name, entry in models.items()}}, as_of=as_of, out=out)


def test_the_bill_rate_from_1970_to_1999(tmp_path):
    """The statistics are those of Table 1 of Gómez-Valle and Martínez-Rodríguez."""
    run = fit(tmp_path, BILL, "1999-12-31", m={"type": "vasicek", "start": "1970-01-01"})
    data, values = run["calibration_fits"].iloc[0], run["calibration"].set_index("parameter")["value"]
    assert data["days"] == 7488
    assert data[["mean", "minimum", "std"]].tolist() == pytest.approx([0.066, 0.026, 0.026], abs=1e-3)
    assert values["a"] == pytest.approx(0.250, abs=1e-3)
    assert values[["b", "sigma"]].tolist() == pytest.approx([0.0628, 0.0188], abs=1e-4)


def test_the_cuts_of_march_2020_are_jumps_near_policy_changes(tmp_path):
    dates = pd.to_datetime(["2018-12-20", "2019-08-01", "2019-09-19", "2019-10-31", "2020-03-04", "2020-03-16"])
    policy = {"path": pd.DataFrame({"date": dates, "rate": [2.5, 2.25, 2, 1.75, 1.25, 0.25]}), "rate_unit": "percent"}
    run = fit(
        tmp_path, FUNDS, "2020-12-31", m={"type": "cir", "jumps": True, "start": "2019-01-01", "policy_rates": policy}
    )
    for _, jumps in run["calibration_jumps"].groupby("method"):
        cuts = jumps.set_index("date").loc[dates[-2:]]
        assert cuts["size"].tolist() == pytest.approx([-0.005, -0.0085])
        assert cuts["policy_change"].tolist() == pytest.approx([-0.005, -0.01])
    counts = run["calibration_jump_counts"]
    assert len(counts) == 2 and (counts["on_policy"] >= 4).all()
    assert (counts["near_policy"] > 2 * counts["near_by_chance"]).all()


@pytest.mark.parametrize("file", [BILL, FUNDS, SOFR, EURO])
def test_each_series_is_fitted(tmp_path, file):
    models = {kind: {"type": kind} for kind in ("vasicek", "cir", "ckls", "hull_white")}
    run = fit(tmp_path, file, **models, nonparametric={"type": "nonparametric", "bootstrap": 100})
    fits, values = run["calibration_fits"], run["calibration"].set_index(["model", "parameter"])["value"]
    assert len(fits) == 5 and fits["converged"].all()
    assert values["vasicek", "sigma"] == pytest.approx(fits["change_std"][0] * 252**0.5, rel=0.01)
    assert values["cir", "shift"] + fits["minimum"][0] == pytest.approx(0.02, abs=1e-4)


def test_a_rate_that_moves_in_steps_has_no_stochastic_volatility(tmp_path):
    with pytest.raises(InputError, match="lies still and then moves in steps"):
        fit(tmp_path, EURO, m={"type": "fornari_mele"})
