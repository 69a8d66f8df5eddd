import json
import re
import shutil
import uuid
from pathlib import Path

import duckdb
import fsspec
import pandas as pd
import pytest

import riskgrid
from riskgrid.api.results import diff, list_runs, read_results, write_report
from riskgrid.api.stress import stress
from tests.support import cli
from tests.support.reports import root_var
from tests.support.samples import bond, config


def settings(notional, name="desk"):
    return config([bond(notional=notional)], name=name, var={"hist": {"method": "historical", "window": 200}})


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """The folder, and the runs of 'desk' that count. The 26th is corrected; the 27th is corrected and changed back."""
    out = tmp_path_factory.mktemp("week") / "results"
    days = [("25", 1e6), ("26", 9e6), ("26", 2e6), ("27", 3e6), ("27", 8e6), ("27", 3e6)]
    runs = [riskgrid.run(settings(notional), out=out, as_of=f"2025-06-{day}") for day, notional in days]
    what_if = pd.DataFrame([bond("MORE")])
    for day in ("2025-06-27", "2025-06-30"):
        stress(settings(7e6), what_if=what_if, out=out, as_of=day)
    stress(settings(7e6), {"up": {"parallel_bp": 1}}, out=out)
    riskgrid.price(settings(6e6), out=out, as_of="2025-06-27")
    riskgrid.run(settings(5e6, "other"), out=out, as_of="2025-06-27")
    return out, [runs[0], runs[2], runs[3]]


def test_reruns_count_once_and_other_commands_not_at_all(week):
    out, _ = week
    rows = read_results(out, "positions", name="desk")
    assert rows["notional"].tolist() == [1e6, 2e6, 3e6]
    assert rows["as_of"].dt.day.tolist() == [25, 26, 27]
    assert read_results(out, "positions", start="2025-06-27")["name"].tolist() == ["desk", "other"]
    assert read_results(out, "positions", name="desk", end="2025-06-25")["notional"].tolist() == [1e6]
    assert read_results(out, "positions", command="price")["notional"].tolist() == [6e6]
    assert read_results(out, "positions", command="stress")["run_id"].nunique() == 3
    assert list(read_results(out, "var", columns=["es"])) == ["es", "run_id", "as_of", "name"]


def test_the_two_queries_in_the_docs_agree(week, monkeypatch):
    out, counted = week
    monkeypatch.chdir(out.parent)
    page = (cli.ROOT / "docs" / "reports.md").read_text("utf-8").replace("'filtered'", "'hist'")
    sql, python = (re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1] for language in ("sql", "python"))
    names = {}
    exec(python, names)
    expected = [root_var(run)["var"].item() for run in counted]
    assert duckdb.sql(sql).df()["var"].tolist() == names["daily"]["var"].tolist() == expected


def test_the_previous_run_is_the_current_one_of_the_latest_earlier_day(week, tmp_path):
    out = shutil.copytree(week[0], tmp_path / "results")

    def previous(day):
        run = riskgrid.run(settings(4e6), out=out, as_of=day)
        return json.loads(Path(run.run_dir, "changes.json").read_text())["previous"]["run_id"]

    ids = [run.manifest["run_id"] for run in week[1]]
    assert [previous(f"2025-06-{day}") for day in (30, 27, 25)] == [ids[2], ids[1], ids[0]]


def test_the_list_marks_what_was_replaced(week):
    runs = list_runs(week[0], name="desk")
    nightly = runs[runs["command"] == "run"]
    assert nightly["current"].tolist() == [True, False, True, True, False]
    assert nightly[nightly["current"]]["var"].tolist() == [root_var(run)["var"].item() for run in week[1]]
    assert len(runs) == 9 and runs[runs["command"] != "run"]["current"].all()


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("vra", {}, "Did you mean 'var'"),
        ("var", {"name": "dsk"}, "Did you mean 'desk'"),
        ("var", {"command": "stres"}, "Did you mean 'stress'"),
        ("var", {"command": "backtest"}, "was made by 'backtest'"),
        ("var", {"columns": ["confidance"]}, "Did you mean 'confidence'"),
        ("var", {"start": "30/06/2025"}, "Write YYYY-MM-DD"),
        ("var", {"start": "2026-01-01"}, "from 2025-06-25 to 2025-06-30"),
    ],
)
def test_a_wrong_question_gets_a_clear_answer(week, table, options, message):
    with pytest.raises(riskgrid.InputError, match=message):
        read_results(week[0], table, **options)


def test_diff_accounts_for_every_trade_and_book(stored):
    moved = diff(stored.first, stored.second.run_dir)
    trades, books = moved["trades"].set_index("trade_id"), moved["books"].set_index("book")
    assert trades.query("status != 'held'")["status"].to_dict() == {"T0": "gone", "T1": "amended", "NEW": "new"}
    before, after = (run["positions"].set_index("trade_id")["pv"] for run in (stored.first, stored.second))
    assert trades["pv_change"].to_dict() == after.sub(before, fill_value=0).to_dict()
    var_change = root_var(stored.second)["var"].item() - root_var(stored.first)["var"].item()
    assert books.loc["Total", "var_change"] == var_change == pytest.approx(trades["component_var_change"].sum())
    assert books.loc["Total", "pv_change"] == pytest.approx(after.sum() - before.sum())
    assert books.loc["Credit", ["trades_before", "trades_after", "var_before"]].tolist() == [0, 1, 0]
    assert moved["var"]["var_after"].tolist() == stored.second["var"]["var"].tolist()


def test_diff_is_antisymmetric_and_zero_on_one_run(stored):
    forth, back = diff(stored.first, stored.second), diff(stored.second, stored.first)
    for table, rows in diff(stored.second, stored.second).items():
        assert len(rows) and not rows.filter(like="_change").any(axis=None)
        assert forth[table].filter(like="_change").sum().tolist() == pytest.approx(
            (-back[table].filter(like="_change").sum()).tolist()
        )


def test_diff_leaves_out_var_that_one_run_lacks(stored):
    moved = diff(stored.first, stored.price)
    assert moved["var"].empty and "var_change" not in moved["books"] and "component_var_change" not in moved["trades"]


def test_diff_refuses_what_cannot_be_compared(stored, tmp_path):
    euros = config([bond()])
    euros["curves"]["USD"]["currency"] = "EUR"
    with pytest.raises(riskgrid.InputError, match="USD and the other in EUR"):
        diff(stored.price, riskgrid.price(euros, out=tmp_path))
    with pytest.raises(riskgrid.InputError, match="backtest run, with no positions"):
        diff(stored.first, stored.backtest)


def test_runs_at_a_url():
    out = f"memory://{uuid.uuid4().hex}"
    first, second = (riskgrid.run(settings(1e6), out=out, as_of=day) for day in ("2025-06-27", "2025-06-30"))
    store = fsspec.filesystem("memory")
    page = store.cat_file(f"{second.run_dir}/report.html")
    assert first.manifest["run_id"].encode() in page
    store.rm(f"{second.run_dir}/report.html")
    assert store.cat_file(write_report(second.run_dir)) == page
    assert len(read_results(out, "var")) == len(list_runs(out)) == 2
    store.rm(out, recursive=True)


def test_the_commands(stored, tmp_path):
    listed = json.loads(cli.riskgrid("runs", "--out", stored.out, "--json").stdout)["runs"]
    assert [run["command"] for run in listed] == ["run", "run", "price", "stress", "backtest"]
    assert [run["breaches"] for run in listed[:3]] == [1, 1, 0] and listed[2]["var"] is None
    assert stored.second.manifest["run_id"] in cli.riskgrid("runs", stored.out).stdout

    shown = cli.riskgrid("diff", stored.first.run_dir, stored.second.run_dir)
    assert "28 held, 1 new, 1 gone, 1 amended" in shown.stdout and "left out 1 row" in shown.stderr
    assert re.search(r"NEW +Credit +new +0 +1,000,000", shown.stdout)
    assert (
        len(json.loads(cli.riskgrid("diff", stored.first.run_dir, stored.price.run_dir, "--json").stdout)["trades"])
        == 31
    )

    files = tmp_path / "new" / "page.html", tmp_path / "run.xlsx"
    assert cli.riskgrid("report", stored.second.run_dir, "--html", files[0], "--xlsx", files[1]).returncode == 0
    assert all(file.stat().st_size > 10_000 for file in files)
    refused = cli.riskgrid("report", tmp_path)
    assert refused.returncode == 2 and "is not a finished run" in refused.stderr
