import numpy as np
import pytest

import riskgrid
from riskgrid.analyses.explain.causes import VAR_CAUSES
from tests.support.explain import FRIDAY, HULL_WHITE, MONDAY, desk, explained, history
from tests.support.samples import bond

KEYS = ["analysis", "book", "horizon_days", "confidence"]
BOOK = [bond("A", book="Govt"), bond("B", "2028-01-15", book="Credit", price=97.0)]
PLAIN = {"h": {"method": "historical", "window": 200}}


def root(run):
    return run["explain_var"].query("book == 'Total'").iloc[0]


@pytest.mark.slow
def test_the_parts_lead_from_one_days_var_to_the_others_for_every_method(tmp_path):
    swaption = bond("O", type="swaption", expiry="2026-06-30", side="pay", book="Options")
    books = {FRIDAY: [*BOOK, swaption], MONDAY: [BOOK[0] | {"notional": 3e6}, BOOK[1], bond("N", book="New")]}
    analyses = {
        "h": {"method": "historical", "window": 200, "horizon_days": [1, 10], "confidence": [0.95, 0.99]},
        "f": {"method": "filtered_historical", "window": 200},
        "s": {"method": "historical", "stressed": "worst", "window": 100},
        "p": {"method": "parametric", "window": 200},
        "m": {"method": "monte_carlo", "paths": 2000},
        "w": {"method": "monte_carlo", "model": "hw", "paths": 2000},
    }
    settings = desk(tmp_path, books, history(days=600), var=analyses, **HULL_WHITE)
    found = explained(tmp_path, settings)["explain_var"].set_index(KEYS)
    assert set(found.index.get_level_values("analysis")) == set(analyses)
    for day, column in ((FRIDAY, "var_before"), (MONDAY, "var_after")):
        reported = riskgrid.run(settings, as_of=day, out=tmp_path / "runs")["var"].set_index(KEYS)["var"]
        np.testing.assert_allclose(found[column], reported.reindex(found.index, fill_value=0), rtol=1e-9)
    np.testing.assert_allclose(found[list(VAR_CAUSES)].sum(axis=1), found["var_after"] - found["var_before"], atol=1e-7)
    assert (found.xs("Credit", level="book")["trades"].abs() < 1e-8).all()


@pytest.mark.slow
def test_screened_paths_explain_the_change_as_direct_ones_do(tmp_path, monkeypatch):
    monkeypatch.setattr("riskgrid.analyses.ranking._WORTH_SCREENING", 0)
    kept, sold, amended = (
        bond(name, type="swaption", expiry="2026-06-30", side="pay", book=name) for name in ("Kept", "Sold", "Amended")
    )
    books = {FRIDAY: [*BOOK, kept, sold, amended], MONDAY: [*BOOK, kept, amended | {"rate": 3.0}]}
    entry = {"method": "monte_carlo", "paths": 8000}
    analyses = {"screened": entry, "direct": entry | {"screening": False}}
    settings = desk(tmp_path, books, history(days=600), var=analyses, **HULL_WHITE)
    found = explained(tmp_path, settings)["explain_var"].set_index(KEYS[:2])[["var_before", *VAR_CAUSES]]
    assert found["trades"]["direct", "Sold"] < -100
    np.testing.assert_allclose(found.loc["screened"], found.loc["direct"], rtol=1e-9, atol=1e-6)


def test_doubling_the_book_is_trades(tmp_path):
    doubled = [trade | {"notional": 2e6} for trade in BOOK]
    found = root(explained(tmp_path, desk(tmp_path, {FRIDAY: BOOK, MONDAY: doubled}, var=PLAIN)))
    assert found["trades"] == pytest.approx(found["var_after"] / 2)


def test_a_fixed_window_leaves_only_market_levels(tmp_path):
    analysis = {"s": {"method": "historical", "stressed": ["2024-09-02", "2025-03-03"]}}
    found = root(explained(tmp_path, desk(tmp_path, BOOK[:1], history(1.0), var=analysis)))
    assert found["market"] == pytest.approx(found["var_after"] - found["var_before"]) and found["market"] < -100


def test_a_bad_day_that_leaves_the_window_is_scenarios(tmp_path):
    quotes = history(0)
    quotes.iloc[-101:] += 1.0
    analysis = {"h": {"method": "parametric", "window": 100}}
    found = root(explained(tmp_path, desk(tmp_path, BOOK[:1], quotes, var=analysis)))
    assert found["scenarios"] < -0.3 * found["var_before"] and abs(found["market"]) < 1e-3 * found["var_before"]


@pytest.mark.parametrize("cause", ["settings", "restated", "trades"])
def test_the_split_starts_from_the_var_that_was_reported(tmp_path, cause):
    then = {"h": PLAIN["h"] | {"window": 100}} if cause == "settings" else PLAIN
    quotes, trades = history() * (1.5 if cause == "restated" else 1), BOOK[: 1 if cause == "trades" else 2]
    stored = riskgrid.run(desk(tmp_path, trades, quotes, var=then), as_of=FRIDAY, out=tmp_path / "out")["var"]["var"][0]
    settings = desk(tmp_path, BOOK, var=PLAIN)
    anew = riskgrid.run(settings, as_of=FRIDAY, out=tmp_path / "other")["var"]["var"][0]
    found = root(explained(tmp_path, settings))
    assert found["var_before"] == stored != anew
    assert found[["settings", "restated", "trades"]].to_dict() == pytest.approx(
        {"settings": 0, "restated": 0, "trades": 0, cause: anew - stored}
    )


def test_a_history_too_short_for_the_earlier_var_still_explains_the_pnl(tmp_path):
    run = explained(tmp_path, desk(tmp_path, BOOK[:1], history(days=201), var=PLAIN))
    assert "explain" in run and "explain_var" not in run and run.warnings[0].endswith("[var-not-explained]")
