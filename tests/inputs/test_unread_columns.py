"""Nothing in a portfolio file is passed over without a record."""

import numpy as np
import pandas as pd
import pytest

import riskgrid
from riskgrid.errors import InputError, code_of
from tests.support.shared import shared_file
from tests.support.tables import HEADER, bonds, portfolio, trades

ROW = "\nA,bond,100,2030-05-15,4"
CURVE = pd.DataFrame({"date": ["2025-03-14"], "1Y": [4.9], "30Y": [4.9], "Source": ["desk"]})


def price(out, book, **options):
    return riskgrid.price({"portfolio": {"path": book, **options}, "curves": {"C": {"history": CURVE}}}, out=out)


def par_bonds(**columns):
    """5% bonds at 100 on a coupon date, so that they yield 5%."""
    terms = {"trade_id": list("ABC"), "type": "bond", "notional": [1e6, 2e6, -1e6], "rate": 5, "price": 100}
    return pd.DataFrame(terms | {"maturity": ["2029-03-14", "2033-03-14", "2036-03-14"]} | columns)


def durations(years):
    return (1 - 1.025 ** (-2 * np.array(years))) / 0.05


@pytest.mark.parametrize(
    "header",
    [
        *("Life Floor", "Periodic Cap (%)", "Callable", "NextPutDt", "SINKING_FUND", "Step-Up Cpn", "STEPUPDATE"),
        *(
            "Obs. Lag",
            "Roll Info",
            "Stub Type",
            "Index Ratio",
            "Pool Factor",
            "PIK",
            "Make Whole Spread",
            "Accrual Date",
        ),
    ],
)
@pytest.mark.parametrize("cell", ["0", "N", "2027-01-01"])
def test_a_header_that_speaks_of_a_term_is_warned_of_whatever_its_cells_hold(header, cell):
    file = bonds(**{header: [cell, "", cell]})
    (warning,) = portfolio(file).warnings
    assert code_of(warning) == "unread-term" and f"'{header}'" in warning and "2 trade(s)" in warning
    assert not portfolio(file, ignore=[header]).warnings


@pytest.mark.parametrize(
    ("header", "cash", "delivered"),
    [
        ("settlement", "cash", "physical"),
        ("Settlement Type", "Collateralized Cash Price", "Swap"),
        ("SETTLEMETHOD", "ParYieldCurve", "Cleared Physical"),
        ("cash_settled", "TRUE", "FALSE"),
        ("Physical Delivery", "N", "Y"),
    ],
)
def test_a_swaption_that_is_settled_in_cash_is_warned_of(tmp_path, header, cash, delivered):
    book = par_bonds(type=["swaption", "swaption", "bond"], side=["pay", "pay", ""], price=[2, 2, 100])
    book = book.assign(expiry=["2026-03-16", "2026-03-16", ""], **{header: [cash, delivered, cash]})
    (warning,) = (each for each in price(tmp_path, book).warnings if header in each)
    assert code_of(warning) == "unread-term" and "1 trade(s)" in warning and "delivered" in warning


def test_a_bond_s_delivery_lag_is_not_taken_for_a_swaption_s_settlement():
    (warning,) = portfolio(bonds(**{"Delivery Lag": ["2", "", "2"]})).warnings
    assert "name it in columns" in warning and "swaption" not in warning


def test_headers_that_only_resemble_terms():
    headers = [
        "Market Cap",
        "Capital",
        "Input By",
        "Flag",
        "Payroll",
        "Roll Down",
        "Risk Factor",
        "Computed",
        "FX Rate",
    ]
    assert not portfolio(bonds(**{header: ["1.00"] for header in headers})).warnings


def test_a_run_records_every_unread_column_of_every_file(tmp_path):
    run = price(tmp_path, par_bonds(Trader="AB", Sector="Banks", Empty=None, YTM=5, Duration="long"), ignore=["Sector"])
    assert run.manifest["unread_columns"] == {
        "<curves.C.history>": ["Source"],
        "<portfolio.path>": ["Trader", "Sector", "Duration"],
    }


def test_a_bond_with_a_call_that_no_header_shows_fails_to_reconcile(tmp_path):
    stated = {"Mod. Duration": durations([4, 8, 10]), "YTM (%)": [5, 5, 5.6], "Market Value": [1e6, 1.9e6, -1e6]}
    run = price(tmp_path, par_bonds(**stated))
    table = run["reconciliation"].set_index(["figure", "trade_id"])
    np.testing.assert_allclose(table["ours"]["duration"], durations([4, 8, 11]))
    np.testing.assert_allclose(table.loc["yield"][["ours", "theirs"]], [[0.05, 0.05], [0.05, 0.05], [0.05, 0.056]])
    assert set(table.index[table["far_off"]]) == {("duration", "C"), ("yield", "C"), ("market_value", "B")}
    assert [code_of(warning) for warning in run.warnings] == ["not-reconciled"] * 3


ACCRUED = 2.5 * 119 / 181
"""Per 100, from 15 November to 14 March."""


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Accrued Interest", np.array([1e4, 2e4, -1e4]) * ACCRUED),
        ("Accrued", [ACCRUED] * 3),
        ("Market Value", [1e6, 2e6, -1e6]),
        ("Market Value", np.array([1e4, 2e4, -1e4]) * (100 + ACCRUED)),
        ("MV ($000)", ["1,000.0", "2,000.0", "(1,000.0)"]),
        ("Yield", ["5%"] * 3),
        ("Yield", [0.05] * 3),
    ],
)
def test_each_usual_way_to_state_a_figure_reconciles(tmp_path, header, cells):
    run = price(tmp_path, par_bonds(maturity="2034-11-15", **{header: cells}))
    np.testing.assert_allclose(run["reconciliation"]["ours"], run["reconciliation"]["theirs"], rtol=1e-3)
    assert len(run["reconciliation"]) == 3 and not run.warnings


def test_a_stated_figure_never_rejects_a_trade_and_follows_its_row(tmp_path):
    book = par_bonds(type=["unknown", "bond", "bond"], Worth=["1", "#REF!", "-1000000"])
    run = price(tmp_path, book, on_error="skip", columns={"market_value": "Worth"})
    assert list(run["positions"]["trade_id"]) == ["B", "C"] and list(run["reconciliation"]["trade_id"]) == ["C"]
    assert not run.warnings


@pytest.mark.parametrize("rate", [1, 1.1])
def test_foreign_amounts_reconcile_in_either_currency(tmp_path, rate):
    book = par_bonds(curve=["USD", "EUR", "EUR"], **{"Market Value": [1e6, 2e6 * rate, -1e6 * rate]})
    curves = {currency: {"history": CURVE, "currency": currency} for currency in ("USD", "EUR")}
    fx = {"EURUSD": {"history": pd.DataFrame({"date": ["2025-03-14"], "rate": [1.1]})}}
    run = riskgrid.price({"currency": "USD", "portfolio": {"path": book}, "curves": curves, "fx": fx}, out=tmp_path)
    np.testing.assert_allclose(run["reconciliation"]["ours"], book["Market Value"])
    assert not run.warnings


def test_a_linkers_index_ratio_is_compared(tmp_path):
    book = par_bonds(
        type="linker", price=None, index="CPI", base_index=[200, 240, 250], **{"Index Ratio": [1.5, 1.25, 1.1]}
    )
    cpi = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=14, freq="MS"), "rate": 300.0})
    config = {"portfolio": {"path": book}, "curves": {"R": {"history": CURVE, "real": True}}}
    run = riskgrid.price(config | {"fixings": {"CPI": {"path": cpi, "kind": "price_index"}}}, out=tmp_path)
    np.testing.assert_allclose(run["reconciliation"]["ours"], [1.5, 1.25, 1.2])
    assert [code_of(warning) for warning in run.warnings] == ["not-reconciled"] and "C has 1.20000" in run.warnings[0]


def test_an_accrual_date_is_read_by_the_advice_given(tmp_path):
    book = par_bonds(maturity="2040-02-15", **{"Accrual Date": "2025-02-15", "Effective Date": "2025-02-28"})
    assert 'columns = { start = "Accrual Date" }' in price(tmp_path, book).warnings[0]
    run = price(tmp_path, book, columns={"start": "Accrual Date"})
    assert run["positions"]["accrued"][0] == pytest.approx(25_000 * 27 / 181) and not run.warnings


@pytest.mark.slow
def test_the_treasurys_prices_reconcile_with_its_curve(tmp_path):
    columns = {"trade_id": 1, "type": 2, "rate": 3, "maturity": 4, "market_value": 8}
    book = {"path": str(shared_file("data/fedinvest_prices_2023-01-03.csv")), "columns": columns}
    book |= {"constants": {"notional": 100}, "rate_unit": "decimal", "on_error": "skip"}
    curves = {"UST": {"history": str(shared_file("data/ust_par_yield_1990-2024.csv"))}}
    run = riskgrid.price({"as_of": "2023-01-03", "portfolio": book, "curves": curves}, out=tmp_path)
    assert len(run["reconciliation"]) > 350 and not run.warnings


@pytest.mark.parametrize(
    "footer",
    [
        "Total,,100,,",
        ",Grand Total:,100,,4",
        "Portfolio total (1 position),USD,100",
        '\n"For your own use, and"\n"not advice."\n\n1234567.1.0\nDownloaded   03/14/2025 08:00 AM',
        '\n"Rates are fixed as of the close of business, or at 4 p.m.\nCopyright 2021 Example.",,,,',
    ],
)
def test_what_stands_under_the_trades_is_no_trade(footer):
    read = portfolio(HEADER + ROW + "\n" + footer)
    assert list(read.trades.trade_id) == ["A"] and not read.warnings and "remarks on row" in read.notes[0]


@pytest.mark.parametrize("row", ["B7\n\nSource: the desk", "17,Total Return Swap,100,,", "Total,bnd,100,2030-05-15,4"])
def test_a_faulty_last_trade_is_not_taken_for_a_footer(row):
    with pytest.raises(InputError, match="row 3"):
        trades(HEADER + ROW + "\n" + row)


def test_bills_and_notes_of_one_type_load_by_the_advice_given():
    file = bonds(type=["Treasury"] * 2, rate=[4.25, ""])
    with pytest.raises(InputError, match='type = "bond", rate = 0'):
        trades(file, types={"Treasury": "bond"})
    assert list(trades(file, types={"Treasury": {"type": "bond", "rate": 0}})["rate"]) == [0.0425, 0]
