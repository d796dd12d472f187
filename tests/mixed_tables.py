"""Tables with every kind of column, and their distance as the docs define it, written plainly."""

import numpy as np
import pandas as pd

SIZES = ["S", "M", "L", "XL"]
CHOICES = ["app", "mail", "phone", "web"]
KINDS = {"numeric": ["age", "income"], "ordinal": {"size": SIZES}, "multi": {"uses": ";"}}


def survey(rows, clusters=3, blanks=0.0, seed=0):
    """Two categories, a whole and a real number, a scale and a set; and each row's group."""
    random = np.random.default_rng(seed)
    truth = random.integers(clusters, size=rows)
    habits = random.random((clusters, len(CHOICES))) < 0.5

    def category(levels):
        return np.where(random.random(rows) < 0.2, random.integers(levels, size=rows), truth % levels)

    chosen = habits[truth] ^ (random.random((rows, len(CHOICES))) < 0.1)
    table = pd.DataFrame(
        {
            "age": np.rint(25 + 15 * truth + random.normal(0, 4, rows)),
            "plan": np.array(list("abcde"))[category(5)],
            "size": np.array(SIZES)[category(4)],
            "income": np.exp(10 + 0.4 * (truth * 2 % clusters) + random.normal(0, 0.2, rows)),
            "uses": [";".join(random.permutation(np.array(CHOICES)[each])) or "none" for each in chosen],
            "region": np.array(list("wxyz"))[category(4)],
        }
    )
    return table.mask(random.random(table.shape) < blanks), truth


def _positions(values, centers, rule, span=None):
    """The scaled values of the rows, with NaN for missing; those of the centres; and of the median."""
    known = np.sort(values[~np.isnan(values)])
    median = known[(len(known) - 1) // 2]
    spread = np.abs(known - median).mean()
    unit = {"spread": max(2 * spread, (span or 0) / 4), "range": span or np.ptp(known), "none": 1}[rule] or 1
    reach = 4 * spread if rule == "spread" and span is None else np.inf
    return (np.clip(each, median - reach, median + reach) / unit for each in (values, centers, median))


def column_distances(table, centers, scale="spread", numeric_distance="absolute", skip_missing=False):
    """{column: (rows, centres) distances}. `centers` is a frame like `table`."""
    found = {}
    for name, cells in table.items():
        theirs, blank = centers[name], cells.isna().to_numpy()[:, None]
        if name in KINDS["multi"]:
            sets = [
                [set() if pd.isna(c) or not c else set(c.split(";")) for c in each]
                for each in (cells, theirs)
            ]
            distance = np.array([[len(a ^ b) for b in sets[1]] for a in sets[0]]) / len(set().union(*sets[0]))
        elif name in KINDS["numeric"] or name in KINDS["ordinal"]:
            ranks = {level: rank for rank, level in enumerate(SIZES)} if name in KINDS["ordinal"] else None
            numbers = [(each.map(ranks) if ranks else each).to_numpy(float) for each in (cells, theirs)]
            rows, others, median = _positions(*numbers, scale, 3 if ranks else None)
            distance = np.abs(np.nan_to_num(rows, nan=median)[:, None] - np.nan_to_num(others, nan=median))
            distance **= 2 if numeric_distance == "squared" and not ranks else 1
        else:
            distance = 1.0 * (cells.fillna("").to_numpy(str)[:, None] != theirs.fillna("").to_numpy(str))
        found[name] = np.where(blank, 0, distance) if skip_missing else distance
    return found


def distances(table, centers, column_weights=None, **rules):
    found = column_distances(table, centers, **rules)
    return sum((column_weights or {}).get(name, 1) * each for name, each in found.items())
