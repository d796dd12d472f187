import datetime as dt
import random
import uuid
from collections import Counter

import numpy as np
import pytest

from kmodes_spark.encoding.hints import is_personal, looks_numeric
from kmodes_spark.encoding.values import level_of, type_of_value
from kmodes_spark.errors import InputError
from tests.encoding.deciding import decided, outcome

draw = random.Random(0)
ROWS = range(60)
COMMENT = "the staff were kind, but slow, and prices seem high, although parking is easy, so we may return"
SURNAMES = [
    f"{start}{end}" for start in ("Ash", "Brad", "Hart", "Stan") for end in ("ley", "ford", "ton", "well")
]
SENTENCES = [" ".join(draw.sample(COMMENT.split(), 8)) for _ in ROWS]
MOMENTS = [dt.datetime(2024, 3, 4) + dt.timedelta(seconds=4321 * row + 1) for row in ROWS]

PERSONAL = [
    ("q", [1001 + row for row in ROWS], "an ID"),
    ("q", [str(number) for number in draw.sample(range(100), 60)], "an ID"),
    ("q", [float(number) for number in draw.sample(range(9000), 5000)], "an ID"),
    ("q", [90_000_000_100 + 37 * row for row in ROWS], "an ID"),
    ("q", [str(uuid.UUID(int=draw.getrandbits(128))) for _ in ROWS], "an ID"),
    ("id", [row % 20 for row in ROWS], "an ID"),
    ("CustomerID", [7919 * (row % 20) for row in ROWS], "an ID"),
    ("Order no.", [7919 * row for row in ROWS], "an ID"),
    ("q", [f"R_{7919 * row:x}" for row in ROWS], "nearly every value differs"),
    ("q", [f"p{row % 4}@example.org" for row in ROWS], "contact details: e-mail addresses"),
    ("q", [f"192.168.100.{100 + row % 9}" for row in ROWS], "contact details: IP addresses"),
    ("q", [f"2001:db8::{row % 9}" for row in ROWS], "contact details: IP addresses"),
    ("q", [f"+44 20 7946 0{row % 9:03}" for row in ROWS], "contact details: phone numbers"),
    ("q", [f"(202) 555-01{row % 9:02}" for row in ROWS], "contact details: phone numbers"),
    ("Mobile", [5550100 + 7 * (row % 30) for row in ROWS], "contact details: phone numbers"),
    ("q", [f"{row % 20 + 1} Mill Road, Leeds" for row in ROWS], "contact details: street addresses"),
    ("last_name", [SURNAMES[row % 5] for row in ROWS], "contact details: names"),
    ("What is your name?", [SURNAMES[row % 16] for row in ROWS], "contact details: names"),
    ("Customer", [f"Sam {SURNAMES[row % 16]}" for row in ROWS], "contact details: names"),
]
MEASUREMENTS = [
    ("q", [draw.gauss(0, 1) for _ in ROWS]),
    ("q", draw.sample(range(20_000, 90_000), 60)),
    ("q", [str(number) for number in draw.sample(range(10**7), 3000)]),
    ("q", [draw.randrange(5000) for _ in range(3000)]),
    ("q", [f"{31 * row},50 €" for row in ROWS]),
    ("age", [18 + row for row in ROWS]),
    ("revenue", draw.sample(range(10**8, 10**9), 60)),
    ("body mass index", [17.5 + row / 4 for row in ROWS]),
    ("phone minutes", [3 * row for row in ROWS]),
    ("paid", draw.sample(range(10_000), 60)),
]
CATEGORIES = [
    ("Phone", ["Yes", "No"] * 30),
    ("Email", ["Weekly digest", "Offers", "Receipts"] * 20),
    ("Name", ["setosa", "virginica", "versicolor"] * 20),
    ("product name", [SURNAMES[row % 16] for row in ROWS]),
    ("Status", ["open", "closed", "late"] * 20),
    ("Why did you come?", SENTENCES[:5] * 12),
    ("store_id", [row % 12 for row in ROWS]),
]


def hint(function, name, values):
    levels = Counter(sorted(map(level_of, values)))
    return function(name, type_of_value(values[0]), levels, len(levels), len(values))


@pytest.mark.parametrize(("name", "values", "reason"), PERSONAL)
def test_ids_and_contact_details_are_left_out(name, values, reason):
    assert outcome(values, name) == reason
    assert hint(is_personal, name, values) and not hint(looks_numeric, name, values)


@pytest.mark.parametrize(("name", "values"), MEASUREMENTS)
def test_a_measurement_is_no_id_even_if_all_its_values_differ(name, values):
    assert outcome(values, name) == "numeric"
    assert hint(looks_numeric, name, values) and not hint(is_personal, name, values)


@pytest.mark.parametrize(("name", "values"), CATEGORIES)
def test_a_name_alone_leaves_nothing_out(name, values):
    assert outcome(values, name) == "categorical"
    assert not hint(is_personal, name, values) and not hint(looks_numeric, name, values)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("q", SENTENCES, "free text"),
        ("q", SENTENCES[:25] + ["No"] * 35, "free text"),
        ("q", SENTENCES[:4] + [None] * 56, "free text"),
        ("Other (please specify)", SURNAMES[:6] + [None] * 54, "free text"),
        ("q", ["x"] * 60, "constant"),
        ("q", [3.5] * 60, "constant"),
        ("q", np.full(60, np.nan), "empty"),
        ("Timestamp", [f"3/4/2024 9:{row:02}:00" for row in ROWS], "the time of submission"),
        ("submitted_at", MOMENTS, "the time of submission"),
        ("last purchase", MOMENTS, "numeric"),
        ("Response time", [row / 7 for row in ROWS], "numeric"),
    ],
)
def test_what_cannot_describe_a_group_is_left_out(name, values, reason):
    assert outcome(values, name) == reason


def test_a_leading_timestamp_is_the_time_of_submission_in_any_language():
    assert decided({"Aikaleima": MOMENTS, "q": ["a", "b"] * 30})[0].names == ["q"]


@pytest.mark.parametrize(
    "added",
    [
        "StartDate,Status,Progress,Duration (in seconds),Finished,ResponseId,LocationLatitude,Q2_Page Submit",
        "Respondent ID,Collector ID,Start Date,End Date,Custom Data 1",
        "ID,Start time,Completion time,Email,Name,Last modified time",
    ],
)
def test_bookkeeping_is_known_by_its_company(added):
    schema, _ = decided({name: [1, 2, 3] * 20 for name in [*added.split(","), "q1"]})
    assert schema.names == ["q1"]
    assert all(reason.startswith("bookkeeping") for _, reason in schema.left_out)


def test_the_same_names_are_data_in_other_tables():
    names = ["Start date", "End date", "Status", "Progress", "Distribution channel", "Latitude"]
    assert decided({name: [1, 2, 3] * 20 for name in names})[0].names == names


def test_notices_name_each_column_and_its_override_but_show_no_value_that_is_left_out():
    table = {
        f"c{n}": values for n, (name, values, _) in enumerate(PERSONAL) if name == "q" and len(values) == 60
    }
    schema, progress = decided(table | {"said": SENTENCES, "age": [20 + row % 30 for row in ROWS]})
    said = "\n".join(progress.notices + progress.messages()["warnings"]) + repr(schema)
    assert schema.names == ["age"]
    assert not any(
        str(value) in said
        for values in [*table.values(), SENTENCES]
        for value in values
        if len(str(value)) > 3
    )
    assert all(
        any(repr(name) in line and "--categorical" in line for line in progress.notices) for name in table
    )


def test_explicit_options_win():
    table = {
        "id": list(ROWS),
        "zip": [row % 5 for row in ROWS],
        "n": [row % 5 for row in ROWS],
        "k": ["x"] * 60,
    }
    schema, _ = decided(table, numeric=["id", "zip"], categorical=["n"], column_weights={"k": 2})
    assert [column.kind for column in schema.columns] == ["numeric", "numeric", "categorical", "categorical"]


def test_a_table_with_nothing_to_cluster_says_why():
    with pytest.raises(InputError, match=r"No column is left.*an ID.*'id'.*--categorical"):
        decided({"id": list(ROWS)})
