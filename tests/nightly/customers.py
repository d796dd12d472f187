"""A generated table of customers in four segments, and the ways in which a night's rows break."""

import numpy as np
import pandas as pd

SHARES = (0.35, 0.3, 0.2, 0.15)
VISITS = ["never", "monthly", "weekly", "daily"]
NUMERIC = ["age", "spend", "tenure", "calls"]
COLUMNS = ["plan", "device", "payment", "city", *NUMERIC, "visits", "uses"]
PARAMETERS = {"columns": COLUMNS, "numeric": NUMERIC, "ordinal": {"visits": VISITS}, "multi": {"uses": ";"}}
OPTIONS = [
    *("--columns", ",".join(COLUMNS), "--numeric", ",".join(NUMERIC)),
    *("--ordinal", f"visits={','.join(VISITS)}", "--multi", "uses=;", "--certify", "off", "--stability", 0),
]


def customers(rows, seed, shares=SHARES):
    random = np.random.default_rng(seed)
    segment = random.choice(len(shares), rows, p=np.array(shares) / sum(shares))

    def usually(*values):
        stray = random.integers(len(values), size=rows)
        return np.array(values)[np.where(random.random(rows) < 0.15, stray, segment % len(values))]

    def blanked(values):
        return pd.Series(values).mask(random.random(rows) < 0.03)

    return pd.DataFrame(
        {
            "id": seed * 1_000_000 + np.arange(rows),
            "plan": blanked(usually("Basic", "Family", "Business", "Student", "Senior")),
            "device": usually("Phone", "TV", "Laptop", "Tablet", "Radio"),
            "payment": usually("Card", "Debit", "Invoice", "Voucher", "Cash"),
            "city": [f"Town {rank}" for rank in random.zipf(1.3, rows) % 5000],
            "age": usually(30, 45, 50, 21, 75) + random.integers(8, size=rows),
            "spend": blanked((usually(20, 80, 300, 10, 40) * random.lognormal(0, 0.3, rows)).round(2)),
            "tenure": random.gamma(2, usually(5, 20, 15, 2, 40)).round(1),
            "calls": random.poisson(usually(0.2, 1, 3, 0.1, 5)),
            "visits": blanked(usually("monthly", "weekly", "daily", "never", "never")),
            "uses": blanked(usually("chat;mail", "tv", "mail;tv;web", "web", "post")),
            "segment": segment,
        }
    )


# By name: what breaks the rows, and the scores that must show it.
BREAKAGES = {
    "blank numbers": (lambda rows: rows.assign(**dict.fromkeys(NUMERIC, np.nan)), NUMERIC),
    "blank category": (lambda rows: rows.assign(plan=None), ["plan"]),
    "blank scale": (lambda rows: rows.assign(visits=None), ["visits"]),
    "blank choices": (lambda rows: rows.assign(uses=None), ["uses"]),
    "cents": (lambda rows: rows.assign(spend=rows.spend * 100), ["spend"]),
    "letter case": (lambda rows: rows.assign(device=rows.device.str.upper()), ["device"]),
    "letter case of a long tail": (lambda rows: rows.assign(city=rows.city.str.lower()), ["city"]),
    "letter case of choices": (lambda rows: rows.assign(uses=rows.uses.str.upper()), ["uses"]),
    "swollen segment": (lambda rows: customers(len(rows), 77, (0.88, 0.05, 0.04, 0.03)), ["clusters"]),
}
