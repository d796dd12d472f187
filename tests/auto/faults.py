"""Generated tables, each with a fault that real files have, and a check of what a run made of one."""

import datetime as dt
import json
import re
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
from sklearn.metrics import adjusted_rand_score

from tests.jobs.running import report_in, rows_in

ROWS = 450
WORDS = ["amber", "birch", "cedar", "dune", "elm"]
TABLES = {}


def levels_in(output, name):
    columns = json.loads((output / "model" / "model.json").read_text())["columns"]
    return next(column["levels"] for column in columns if column["name"] == name)


def assert_right(output, right, groups):
    """`right` has the keys of the shared column cases."""
    report = report_in(output)
    kinds = report["column_kinds"]
    warnings = " ".join(report["warnings"])
    assert report["rows"] == right.get("rows", report["rows"])
    for name, kind in right.get("column_kinds", {}).items():
        assert kinds[name] in kind.split("|"), name
    for kind, count in right.get("kind_counts", {}).items():
        assert Counter(kinds.values())[kind] == count
    for name, order in right.get("order", {}).items():
        assert levels_in(output, name) in (order, order[::-1])
    assert not set(right.get("left_out", ())) & set(kinds)
    for word in right.get("names_contain", ()):
        assert any(word in name for name in kinds)
    for name in right.get("not_in_page", ()):
        page = (output / "report.html").read_text()
        assert not [value for value in rows_in(output)[name].astype(str) if value in page]
    if re.search(right.get("or_warning", "(?!)"), warnings):
        return
    assert "unanswered_rows" not in right
    assert not set(right.get("not_clustered", ())) & set(kinds)
    assert report["k"] == right.get("k", report["k"])
    if "min_ari" in right:
        assert adjusted_rand_score(list(groups), rows_in(output).cluster) >= right["min_ari"]


def planted(seed=0, rows=ROWS, k=3, columns=5):
    """Groups that several columns tell apart, with 80% of the cells usual for their group."""
    random = np.random.default_rng(seed)
    groups = random.integers(k, size=rows)
    table = pd.DataFrame()
    for place, name in enumerate(["shop", "pays", "reads", "travels", "eats", "lives", "plays"][:columns]):
        codes = np.where(random.random(rows) < 0.75, groups, random.integers(k, size=rows))
        table[name] = np.array([f"{word} {'abcdefg'[place]}" for word in WORDS])[codes]
    return table, groups, random


def fault(suffix, **right):
    """Register a function that adds its fault to a planted table. It returns the table, or writes it."""

    def register(function):
        TABLES[function.__name__] = function, suffix, right
        return function

    return register


def written(name, folder, seed=0):
    function, suffix, right = TABLES[name]
    table, groups, random = planted(seed)
    path = folder / f"table.{suffix}"
    if (table := function(table, groups, random, path)) is not None:
        table.to_parquet(path) if suffix == "parquet" else table.to_csv(path, index=False)
    return path, right, groups


def _sheet(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)


@fault("csv")
def write_ins(table, groups, random, path):
    common = random.choice(["tea|milk", "tea", "milk|soda", "soda|tea|juice"], ROWS)
    drinks = [f"{each}|own {row}a|own {row}b|own {row}c" for row, each in enumerate(common)]
    return table.assign(drinks=drinks)


@fault("csv", min_ari=0.7, or_warning="battery")
def large_battery(table, groups, random, path):
    mood = random.normal(size=ROWS)
    for item in range(1, 19):
        table[f"B7_{item}"] = np.clip(np.rint(3 + 1.2 * mood + random.normal(0, 0.6, ROWS)), 1, 5).astype(int)
    return table


@fault("csv", left_out=["record_id", "redcap_event_name", "intake_complete", "_fivetran_synced"])
def bookkeeping(table, groups, random, path):
    return table.assign(
        record_id=random.integers(150, size=ROWS),
        redcap_event_name=random.choice(["baseline_arm_1", "month_6_arm_1"], ROWS),
        intake_complete=random.integers(3, size=ROWS),
        _fivetran_synced=random.choice(["2025-01-01 03:00:00", "2025-02-07 03:00:00"], ROWS),
    )


@fault("csv", column_kinds={"First reason": "multi"}, min_ari=0.7)
def mentions(table, groups, random, path):
    reasons = ["price", "range", "staff", "parking", "habit", "hours", "offers"]
    given = [random.choice(reasons, 3, replace=False) for _ in range(ROWS)]
    table[["First reason", "Second reason", "Third reason"]] = given
    table.loc[::3, "Third reason"] = None
    return table


@fault("csv", min_ari=0.9)
def midnight(table, groups, random, path):
    minutes = (np.array([0, 480, 900])[groups] + random.normal(0, 40, ROWS)).astype(int) % 1440
    return pd.DataFrame({"bed": [dt.time(*divmod(each, 60)).strftime("%I:%M %p") for each in minutes]})


@fault("parquet", min_ari=0.7)
def copies(table, groups, random, path):
    age = random.integers(20, 65, ROWS)
    office = random.integers(3, size=ROWS)
    dummies = {f"office_{place}": (office == place).astype(int) for place in range(3)}
    born = 2024 - age
    return table.assign(age=age, born=born, worked=age - 19 - random.integers(3, size=ROWS), **dummies)


@fault("csv", min_ari=0.7)
def consequences(table, groups, random, path):
    has_car = random.random(ROWS) < 0.6
    table["car"] = np.where(has_car, random.choice(["petrol", "electric"], ROWS), "none")
    for name in "tow bar", "roof box", "garage", "leased", "heated seats", "winter tyres":
        table[name] = np.where(has_car, random.choice(["yes", "no"], ROWS, p=[0.15, 0.85]), "Has no car")
    return table


@fault("csv", unanswered_rows=90, or_warning=r"\b90\b.*(no answer|nothing)")
def empty_rows(table, groups, random, path):
    table.iloc[::5] = "N/A"
    return table.assign(respondent_id=range(ROWS))


SCALES = {
    "trust": ["Distrust completely", "Distrust somewhat", "Trust somewhat", "Trust completely"],
    "bother": ["Not at all concerned", "Not very concerned", "Fairly concerned", "Extremely concerned"],
    "tenure": ["Less than 6 months", "6 months to 1 year", "1 to 3 years", "More than 3 years"],
    "voto": ["Per niente d'accordo", "Poco d'accordo", "Abbastanza d'accordo", "Molto d'accordo"],
    "vaak": ["Nooit", "Zelden", "Soms", "Vaak", "Altijd"],
    "满意": ["非常不满意", "不满意", "一般", "满意", "非常满意"],
    "頻度": ["全くない", "あまりない", "時々ある", "よくある"],
    "Alter": ["unter 30 Jahre", "30 bis 44 Jahre", "45 bis 59 Jahre", "60 Jahre und älter"],
    "nota": ["Muito ruim", "Ruim", "Regular", "Bom", "Muito bom"],
    "edad": ["Menos de 20", "De 20 a 39", "De 40 a 59", "60 o más"],
    "avis": ["Pas du tout d'accord", "Plutôt pas d'accord", "Plutôt d'accord", "Tout à fait d'accord"],
    "spend": ["[0, 10)", "[10, 50)", "[50, 200)", "[200, 1000)"],
}


@fault("csv", column_kinds=dict.fromkeys(SCALES, "ordinal"), order=SCALES)
def scales(table, groups, random, path):
    table = table.assign(**{name: random.choice(levels, ROWS) for name, levels in SCALES.items()})
    table.loc[:20, "avis"] = "Ne sait pas"
    table.loc[3, "bother"] = "Fairly concernd"
    return table


@fault("csv", rows=ROWS, column_kinds={"mass": "numeric", "height": "numeric"})
def units_and_totals(table, groups, random, path):
    table = table.assign(mass=random.integers(50, 99, ROWS), height=random.integers(150, 199, ROWS))
    header, *lines = table.to_csv(index=False).splitlines()
    footer = [f"Grand total,,,,,{table.mass.sum()},{table.height.sum()}", "", "* Provisional figures"]
    path.write_text("\n".join([header, ",,,,,kg,cm", *lines, *footer]))


@fault("csv", left_out=["Lfd", "acct"], min_ari=0.7)
def keys(table, groups, random, path):
    return table.assign(Lfd=np.arange(ROWS) * 10 + 1000, acct=random.choice(800_000, ROWS, False) + 100_000)


@fault("xlsx", rows=ROWS, names_contain=["2023", "2024"], kind_counts={"numeric": 6})
def merged_headings(table, groups, random, path):
    rows = [[shop, *random.integers(90, size=6).tolist()] for shop in table.shop]
    header = [
        ["shop", "Sales 2023", None, None, "Sales 2024", None, None],
        [None, *["web", "store", "phone"] * 2],
    ]
    _sheet(path, header + rows, ["A1:A2", "B1:D1", "E1:G1"])


@fault("parquet", min_ari=0.7)
def missing_codes(table, groups, random, path):
    is_off = random.random(ROWS) < 0.3
    for name in "ozone", "dust", "benzene", "damp", "heat":
        table[name] = np.where(is_off, -200, np.round(20 + 4 * groups + random.normal(0, 3, ROWS), 1))
    return table


@fault("csv", column_kinds=dict.fromkeys(["slash", "plus", "wide"], "multi"))
def separators(table, groups, random, path):
    for name, separator in ("slash", " / "), ("plus", " + "), ("wide", "；"):
        table[name] = [
            separator.join(random.choice(WORDS, random.integers(1, 4), False)) for _ in range(ROWS)
        ]
    return table


@fault("csv", column_kinds={"rooms": "numeric", "rent": "numeric"})
def odd_cells(table, groups, random, path):
    table = table.assign(rooms=random.integers(1, 9, ROWS).astype(str), rent=random.integers(400, 900, ROWS))
    table = table.astype(str)
    table.loc[7, ["rooms", "rent"]] = "2 or 3", "0450"
    return table


@fault("csv", left_out=["payout"], not_in_page=["payout"])
def personal_numbers(table, groups, random, path):
    return table.assign(payout=254_700_000_000 + random.choice(10**8, ROWS, False))


@fault("csv", min_ari=0.7)
def not_asked(table, groups, random, path):
    is_asked = random.random(ROWS) < 0.55
    for name in "hotel", "flight", "ferry", "camping", "cruise", "coach", "rail":
        table[name] = np.where(is_asked, random.choice(["booked", "considered"], ROWS, p=[0.9, 0.1]), "NULL")
    return table


@fault("parquet", min_ari=0.6, or_warning="latent")
def sparse_ticks(table, groups, random, path):
    rates = np.where(np.arange(60) % 3 == groups[:, None], 0.22, 0.02)
    return pd.DataFrame(random.random(rates.shape) < rates).add_prefix("page ")


HOMES = ["tent", "boat", "flat", "villa"]


@fault("dta", column_kinds={"risk": "ordinal"}, order={"risk": ["Avoid it", "2", "3", "4", "Seek it"]})
def labelled_ends(table, groups, random, path):
    table["risk"] = random.choice([1, 2, 3, 4, 5, 9], ROWS)
    labels = {"risk": {1: "Avoid it", 5: "Seek it", 9: "Refused"}}
    pyreadstat.write_dta(table, str(path), variable_value_labels=labels)


@fault("parquet", column_kinds={"home": "ordinal", "ward": "categorical"}, order={"home": HOMES})
def stored_categories(table, groups, random, path):
    home = pd.Categorical(random.choice(HOMES, ROWS), HOMES, ordered=True)
    return table.assign(home=home, ward=pd.Categorical(random.integers(1, 8, ROWS)))


@fault("csv", left_out=["final_wgt", "stratum"], min_ari=0.7)
def survey_design(table, groups, random, path):
    return table.assign(final_wgt=random.lognormal(7, 0.6, ROWS), stratum=random.integers(40, size=ROWS))


@fault("csv", left_out=["snapshot_month", "date_key", "stamp", "run_no", "feed"], min_ari=0.7)
def marks_of_loads(table, groups, random, path):
    days = pd.Timestamp("2024-11-20") + pd.to_timedelta(random.integers(70, size=ROWS), "D")
    return table.assign(
        snapshot_month=days.strftime("%Y%m"),
        date_key=days.strftime("%Y%m%d"),
        stamp=days.as_unit("ms").astype("int64"),
        run_no=days.day % 4,
        feed=np.where(days.year == 2024, "old feed", "new feed"),
    )


@fault("csv", column_kinds={"batch": "numeric", "joined": "numeric", "job": "categorical"})
def no_marks_of_loads(table, groups, random, path):
    joined = pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(3_000, size=ROWS), "D")
    return table.assign(
        batch=2 * groups + random.integers(2, size=ROWS),
        joined=joined.strftime("%Y%m%d"),
        job=random.choice(["cook", "nurse"], ROWS),
        loaded_at=random.choice(["2025-01-01", "2025-01-02", "2025-01-03"], ROWS),
    )


@fault("xlsx", rows=ROWS, column_kinds={"homes": "numeric"})
def totals_on_top(table, groups, random, path):
    rows = [[shop, int(random.integers(900)), random.random()] for shop in table.shop]
    _sheet(path, [["shop", "homes", "rented"], ["Grand total", sum(row[1] for row in rows), 0.5], *rows])
