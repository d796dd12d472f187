"""Generated models with every kind of column in every type, and new rows with blanks and unseen values."""

import datetime as dt
import json
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat

from kmodes_spark.cli.main import main
from kmodes_spark.local import KModes, LatentClasses
from kmodes_spark.options.settings import LATENT_OPTIONS

HOSTILE = [
    "O'Neil",
    'say "hi"',
    "back\\slash\\",
    "'); DROP TABLE t; --",
    "${env:HOME}",
    "100%_",
    "a\nb\x1b[2J",
    ":x",
    "*/",
]
NAME = 'it\'s a "name"; `--`.x ü'
ORDER = ["never", "Rarely", "souvent é", "always"]
DAY = dt.datetime(2024, 2, 27)

# Every option that shapes a model, with the values to draw from.
OPTIONS = {
    "scale": ["spread", "range", "none"],
    "numeric_distance": ["absolute", "squared"],
    "skip_missing": [False, True],
    "ignore_case": [False, True],
    "missing": [[], ["?", "-1", "N/A"]],
    "column_weights": [{}, {"text": 2}, {"text": 0.3, "choices": 1.7, "amount": 0.5}],
}


def _columns(random, rows, is_new, has_tokens, typed_text):
    """By name: the kind, the type and the values."""
    group = random.integers(4, size=rows)

    def pick(*values, unseen=()):
        """The first four values are each usual in one group."""
        values = [*values, *(unseen if is_new else ())]
        places = np.where(
            random.random(rows) < 0.55, random.integers(len(values), size=rows), group % len(values)
        )
        return [None if random.random() < 0.12 else values[place] for place in places]

    def numbers(spell=float):
        drawn = (group * 3 + random.normal(0, 2, rows)) * np.where(
            is_new & (random.random(rows) < 0.1), 40, 1
        )
        return [None if random.random() < 0.07 else spell(round(float(each), 2)) for each in drawn]

    def moments(spell=lambda moment: moment):
        return numbers(lambda days: spell(DAY + dt.timedelta(days=days * 9, microseconds=250_000)))

    def tokens(*values):
        return values if has_tokens else ()

    moment_levels = [DAY + dt.timedelta(hours=hours, microseconds=hours % 2) for hours in (0, 7, 30, 49, 99)]
    in_utc = [each.replace(tzinfo=dt.timezone.utc) for each in moment_levels]
    decomposed = unicodedata.normalize("NFD", "Café")
    sets = ["a;b", "b; é", "c", "é;a;c;a", "", "a;?", "?", "x'y"]
    columns = {
        "text": (
            "categorical",
            pa.string(),
            pick("Café", "Straße", "ΟΔΟΣ", "?", "", unseen=[decomposed, "STRASSE", "οδος", "new"]),
        ),
        NAME: ("categorical", pa.string(), pick(*HOSTILE, unseen=["O''Neil"])),
        "digits": ("categorical", pa.string(), pick("007", "1.50", "2", "3", unseen=["4"])),
        "integer": ("categorical", pa.int64(), pick(1, -1, 2**53 + 1, 0, unseen=[2**53, 7])),
        "float": ("categorical", pa.float64(), pick(0.1, 2.0, 1e-7, -1.0, np.nan, unseen=[0.3])),
        "float32": ("categorical", pa.float32(), pick(0.1, 2.0, 0.7, -1.0, unseen=[0.3])),
        "decimal": (
            "categorical",
            pa.decimal128(9, 2),
            pick(*map(Decimal, ["1.50", "2", "-1", "0.01"]), unseen=[Decimal(9)]),
        ),
        "boolean": ("categorical", pa.bool_(), pick(True, False)),
        "binary": ("categorical", pa.binary(), pick(b"\xff\x00", b"\xfe", b"\xab", unseen=[b"\xcd"])),
        "date": (
            "categorical",
            pa.date32(),
            pick(*(each.date() for each in moment_levels[1:4]), unseen=[dt.date(1969, 1, 1)]),
        ),
        "timestamp": ("categorical", pa.timestamp("us"), pick(*moment_levels[:4], unseen=moment_levels[4:])),
        "instant": ("categorical", pa.timestamp("us", "UTC"), pick(*in_utc[:4], unseen=in_utc[4:])),
        "amount": ("numeric", pa.float64(), [np.nan, -1.0, *numbers()[2:]]),
        "count": ("numeric", pa.int32(), pick(1, 2, 5, 9, -1, unseen=[3, 4, 700])),
        "single": ("numeric", pa.float32(), numbers()),
        "price": ("numeric", pa.decimal128(9, 2), numbers(lambda each: Decimal(f"{each:.2f}"))),
        "flag": ("numeric", pa.bool_(), pick(True, False)),
        "day": ("numeric", pa.date32(), moments(dt.datetime.date)),
        "seen": ("numeric", pa.timestamp("us"), moments()),
        "seen in utc": (
            "numeric",
            pa.timestamp("us", "UTC"),
            moments(lambda each: each.replace(tzinfo=dt.timezone.utc)),
        ),
        "never set": ("numeric", pa.float64(), numbers() if is_new else [None] * rows),
        "number as text": (
            "numeric",
            pa.string(),
            [" 1e1 ", "", "NaN", *tokens("N/A", "-1.0"), *numbers(str)][:rows],
        ),
        "day as text": ("numeric", pa.string(), moments(lambda each: each.date().isoformat())),
        "moment as text": ("numeric", pa.string(), moments(lambda each: f"{each.isoformat()}Z")),
        "clock": ("numeric", pa.string(), moments(lambda each: each.strftime("%H:%M"))),
        "scale": (
            "ordinal",
            pa.string(),
            pick(*ORDER, *tokens("?"), unseen=[" RARELY\t", "SOUVENT É", "no idea"]),
        ),
        "stars": ("ordinal", pa.int32(), pick(1, 2, 3, 4, unseen=[9])),
        "stars as text": ("ordinal", pa.string(), pick("1", "2", "3", "4", unseen=["9", " 2"])),
        "choices": (
            "multi",
            pa.string(),
            pick(*sets, unseen=["z", "A;B", " c ;z", "ab", unicodedata.normalize("NFD", "é")]),
        ),
        "list": (
            "multi",
            pa.list_(pa.string()),
            pick(["a", "b"], ["b;c"], [], ["c", None], unseen=[["z", " a"]]),
        ),
        "list of numbers": ("multi", pa.list_(pa.int32()), pick([1, 2], [2], [3, 1], [], unseen=[[12]])),
        "binned": ("bins", pa.float64(), [np.nan, -1.0, *numbers()[2:]]),
        "binned single": ("bins", pa.float32(), pick(0.1, 0.3, 0.7, 0.9, 1.1, unseen=[5.0])),
        "binned text": ("bins", pa.string(), [*tokens("?"), *numbers(str)][:rows]),
    }
    if typed_text:
        columns |= {
            "euros": (
                "numeric",
                pa.string(),
                numbers(lambda each: f"{each * 300:_.2f} €".replace(".", ",").replace("_", ".")),
            ),
            "loss": (
                "numeric",
                pa.string(),
                numbers(lambda each: f"(${-each:.0f})" if each < 0 else f"USD {each:.0f}"),
            ),
            "joined": ("numeric", pa.string(), moments(lambda each: each.strftime("%d/%m/%y %I:%M %p CET"))),
            "born": (
                "numeric",
                pa.string(),
                moments(lambda each: each.strftime("%a, %B %d, %Y at %H:%M:%S.%f -0330")),
            ),
            "took": (
                "numeric",
                pa.string(),
                numbers(lambda each: f"{abs(int(each))} days 04:{int(each * 7) % 60:02}:00"),
            ),
        }
    return columns


@dataclass
class Case:
    estimator: object
    model: Path
    rows: pa.Table  # with a column `place`
    expected: pa.Table  # as `assign` wrote it


def generated(seed, folder, typed_text=False, some=None):
    """Even seeds give centres, and odd ones latent classes. `some` limits the number of columns."""
    random = np.random.default_rng(seed)
    options = {name: values[random.integers(len(values))] for name, values in OPTIONS.items()}
    old, new = (
        _columns(random, 150, is_new, bool(options["missing"]), typed_text) for is_new in (False, True)
    )
    names = list(old) if some is None else random.choice(list(old), some, replace=False).tolist()
    options["column_weights"] = {
        name: weight for name, weight in options["column_weights"].items() if name in names
    }
    training, rows = (
        pa.table({name: pa.array(columns[name][2], columns[name][1]) for name in names})
        for columns in (old, new)
    )

    def of_kind(kind):
        return [name for name in names if old[name][0] == kind]

    options |= {
        "numeric": of_kind("numeric"),
        "ordinal": {name: ORDER if name == "scale" else [1, 2, 3, 4] for name in of_kind("ordinal")},
        "multi": {name: ";" if name == "choices" else None for name in of_kind("multi")},
        "bins": dict.fromkeys(of_kind("bins"), 3),
        "decimal": "comma" if "euros" in names else None,
        "date_order": "dmy" if "joined" in names else None,
        "names": {0: HOSTILE[seed % 6]} if seed % 3 == 0 else None,
        "effort": 0.1,
    }
    options["skewed"] = [name for name in ("amount", "price", "count") if name in names and seed % 4 < 2]
    if seed % 2:
        options |= {name: bool(seed % 5) for name in LATENT_OPTIONS}
    k = int(random.integers(1, 6)) if some else 4
    estimator = LatentClasses(k, **options) if seed % 2 else KModes(k, certify="off", **options)
    return assigned(estimator.fit(training), rows, folder)


def decided(seed, folder):
    """A model with the rules for columns that only --auto sets."""
    random = np.random.default_rng(seed)

    def table(rows):
        group = random.integers(3, size=rows)
        minutes = (group * 400 + random.normal(0, 60, rows)).astype(int) % 1440
        brands = np.array([random.permutation(7)[:3] + 2 * each for each in group]).astype(str).astype(object)
        brands[::4, 2] = None
        score = np.clip(group * 35 + random.normal(10, 25, rows), 0, 100).round()
        return pd.DataFrame(
            {
                "bed": [f"{each // 60:02}:{each % 60:02}" for each in minutes],
                **{
                    f"brand_{place + 1}": [each and f"b{each}" for each in brands[:, place]]
                    for place in range(3)
                },
                "warmth": score,
                "tags": [
                    json.dumps([f"t{each + tag}" for tag in range(4) if random.random() < 0.5])
                    for each in group
                ],
                "spend": np.round(random.lognormal(group, 1.0) * (random.random(rows) < 0.8), 2),
            }
        )

    labels = {"warmth": {0: "Cold", 100: "Warm"}}
    for name in "old", "new":
        pyreadstat.write_sav(table(300), str(folder / f"{name}.sav"), variable_value_labels=labels)
    algorithm = "latent-class" if seed % 2 else "local-search"
    words = ["--input", folder / "old.sav", "--auto", "--k", 3, "--algorithm", algorithm, "--stability", 0]
    assert main(["cluster", *map(str, words), "--engine", "memory", "--output", str(folder / "fit")]) == 0
    estimator = (LatentClasses if seed % 2 else KModes).load(folder / "fit" / "model")
    columns = estimator._model.schema.columns
    assert all(
        any(getattr(each, rule) for each in columns)
        for rule in ("synonyms", "day_starts", "mentions", "marks")
    )
    rows = pd.read_spss(folder / "new.sav").astype({"warmth": str}).replace({"": None})
    return assigned(estimator, pa.Table.from_pandas(rows).replace_schema_metadata(), folder)


def assigned(estimator, rows, folder):
    rows = rows.append_column("place", pa.array(range(len(rows))))
    estimator.save(folder / "model")
    pq.write_table(rows, folder / "rows.parquet")
    words = ["--model", folder / "model", "--input", folder / "rows.parquet", "--output", folder / "out"]
    assert main(["assign", *map(str, words), "--engine", "memory"]) == 0
    return Case(estimator, folder / "model", rows, pq.read_table(folder / "out" / "assignments"))


def assert_as_assigned(case, names, rows):
    """`rows` are the result of the exported query, as tuples."""
    assert list(names) == [name for name in case.expected.column_names if name != "cluster_probability"]
    found = dict(
        zip(
            names,
            zip(*sorted(rows, key=lambda row: row[list(names).index("place")]), strict=True),
            strict=True,
        )
    )
    for name in {"place", "cluster", "cluster_name"} & set(names):
        assert list(found[name]) == case.expected[name].to_pylist(), name
    distances = case.expected["cluster_distance"].to_pylist()
    np.testing.assert_allclose(found["cluster_distance"], distances, rtol=1e-9, atol=1e-9)
    assert type(found["cluster_distance"][0]) is type(distances[0])
