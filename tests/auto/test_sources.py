"""What a file says about its columns is believed, and what the pipeline added is left out."""

import datetime as dt

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from sklearn.metrics import adjusted_rand_score

from kmodes_spark.local import KModes
from tests.auto.faults import levels_in, planted
from tests.jobs.running import report_in, rows_in


@pytest.mark.parametrize("names", [("dt", "loaded_at", "snapshot_date"), ("p", "t1", "t2")])
def test_partitions_and_load_times_are_left_out_under_any_name(run, names, tmp_path):
    partition, load, snapshot = names
    table, groups, random = planted(rows=3_000, k=5, columns=7)
    days = pd.Timestamp("2025-03-01") + pd.to_timedelta(random.integers(30, size=len(table)), "D")
    table["group"] = groups
    table[partition] = days.strftime("%Y-%m-%d")
    table[load] = (days + pd.to_timedelta(random.integers(3_600, 9_000, len(table)), "s")).as_unit("us")
    table[snapshot] = (days - dt.timedelta(days=1)).date
    table.to_parquet(tmp_path / "t", partition_cols=[partition])

    def labels(output, left_out):
        words = "--auto", "--k", 5, "--stability", 0, "--exclude", left_out
        run("cluster", "--input", tmp_path / "t", "--output", output, *words)
        return rows_in(output)

    alone = labels(tmp_path / "alone", "group")
    by_hand = labels(tmp_path / "by hand", ",".join(["group", *names]))
    assert set(report_in(tmp_path / "alone")["left_out"]) == set(names)
    index = adjusted_rand_score(alone.group, alone.cluster)
    assert index == adjusted_rand_score(by_hand.group, by_hand.cluster) > 0.9


def test_a_date_that_tells_groups_apart_stays_and_is_said_to_age():
    table, groups, random = planted()
    table["joined"] = pd.Timestamp("2015-01-01") + pd.to_timedelta(900 * groups, "D")
    table["joined"] += pd.to_timedelta(random.integers(1500, size=len(table)), "D")
    model = KModes(3, auto=True).fit(table)
    assert model.column_kinds_["joined"] == "numeric"
    assert any("'joined' will age" in notice for notice in model.report_["notices"])


def test_an_spss_file_is_believed(run, tmp_path):
    table, groups, random = planted()
    rows = len(table)
    table["q1"] = np.where(random.random(rows) < 0.1, 99, groups + random.integers(1, 3, rows))
    table["q2"] = random.integers(11, 17, rows)
    table["v9"] = np.round(random.uniform(0.3, 1.7, rows), 3)
    pyreadstat.write_sav(
        table,
        str(tmp_path / "t.sav"),
        column_labels={"q1": "How do you <b>feel</b> about rain?", "v9": "Final survey weight"},
        variable_value_labels={"q1": {1: "Dread", 2: "Put up", 3: "Shrug", 4: "Dance", 99: "Don't know"}},
        variable_measure={"q1": "ordinal", "q2": "nominal", "v9": "scale"},
    )
    run("cluster", "--input", tmp_path / "t.sav", "--auto", "--k", 3, "--output", tmp_path / "out")
    report = report_in(tmp_path / "out")
    assert levels_in(tmp_path / "out", "q1") == ["Dread", "Put up", "Shrug", "Dance"]
    assert report["column_kinds"]["q2"] == "categorical"
    assert report["left_out"] == {"v9": "survey weights"}
    assert "--weight-col v9" in " ".join(report["warnings"])
    assert "How do you &lt;b&gt;feel&lt;/b&gt; about rain?" in (tmp_path / "out" / "report.html").read_text()


def test_the_categories_of_pandas_keep_their_order_or_their_lack_of_one():
    table, _, random = planted()
    table["size"] = pd.Categorical(
        random.choice(["tall", "venti", "short"], len(table)), ["short", "tall", "venti"], True
    )
    table["ward"] = pd.Categorical(random.integers(9, size=len(table)))
    kinds = KModes(3, auto=True).fit(table).column_kinds_
    assert (kinds["size"], kinds["ward"]) == ("ordinal", "categorical")


def test_a_pattern_names_a_battery_and_a_column_of_that_name_wins(run, tmp_path):
    table, _, random = planted()
    for name in "Q2_a", "Q2_b", "Q3_1", "Q3_2", "Q4*", "Q41":
        table[name] = random.integers(5, size=len(table))
    table.to_csv(tmp_path / "t.csv", index=False)
    words = "--numeric", "Q2_*", "--column-weight", "Q2_?=0.5", "--exclude", "Q3_*,Q4*", "--keep", "Q3*"
    run("cluster", "--input", tmp_path / "t.csv", "--k", 3, *words, "--output", tmp_path / "out")
    report = report_in(tmp_path / "out")
    kinds = {name: kind for name, kind in report["column_kinds"].items() if name.startswith("Q")}
    assert kinds == {"Q2_a": "numeric", "Q2_b": "numeric", "Q41": "categorical"}
    assert report["column_weights"] == {"Q2_a": 0.5, "Q2_b": 0.5}
    assert list(rows_in(tmp_path / "out"))[:2] == ["Q3_1", "Q3_2"]
