"""The table that `cluster` uses when it is given none: made-up customers of three kinds."""

from __future__ import annotations

from pyspark.sql import DataFrame, SparkSession

ROWS = 3000
NOTICE = f"No --input or --table: using a generated demo table of {ROWS:,} customers."

# The first three values of each column are the habits of the three kinds.
_COLUMNS = {
    "plan": ("basic", "family", "business", "trial"),
    "device": ("phone", "tv", "laptop", "tablet"),
    "payment": ("card", "direct debit", "invoice", "voucher"),
    "contract": ("monthly", "yearly", "two years"),
    "active": ("night", "evening", "daytime", "morning"),
    "support": ("chat", "phone", "email", "none"),
    "region": ("city", "suburb", "city", "rural"),
    "referral": ("social", "friend", "sales", "search"),
}
_NOISE_PERCENT = 30


def demo_table(spark: SparkSession) -> DataFrame:
    columns = []
    for number, (name, values) in enumerate(_COLUMNS.items()):
        noisy = f"pmod(hash(id, {number}, 0), 100) < {_NOISE_PERCENT}"
        place = f"if({noisy}, pmod(hash(id, {number}, 1), {len(values)}), array(0, 0, 0, 1, 1, 2)[id % 6])"
        columns.append(f"array({', '.join(map(repr, values))})[{place}] as {name}")
    return spark.range(0, ROWS, 1, 1).selectExpr(*columns)
