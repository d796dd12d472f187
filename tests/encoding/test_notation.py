import dataclasses
import datetime as dt
import json
import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.encoding.notation.evidence import AmbiguousError, Evidence
from kmodes_spark.encoding.notation.reading import ISO, MACHINE, Notation, Unreadable
from kmodes_spark.errors import InputError

quick = settings(max_examples=60, deadline=None, derandomize=True)
NAN = float("nan")


def strings(texts):
    return pa.array(texts, pa.string())


def settled(texts, **options):
    return Evidence.of(strings(texts)).settle("x", **options)


def read(texts, **options):
    return settled(texts, **options).numbers(strings(texts))


def at(*parts):
    return dt.datetime(*parts, tzinfo=dt.timezone.utc).timestamp()


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1", "-2.5", "+3", ".5", "6.", "1e3", "2E-2", "007"], [1, -2.5, 3, 0.5, 6, 1000, 0.02, 7]),
        (["1", None, "", " \xa0", "NaN", " 2\xa0"], [1, NAN, NAN, NAN, NAN, 2]),
        (["1.234", "12"], [1.234, 12]),
        (["1.234", "1.234,5", "-0,5", ",5"], [1234, 1234.5, -0.5, 0.5]),
        (["1,234", "1,234.5", "12,34,567"], [1234, 1234.5, 1234567]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1 234,5", "12\u202f345\xa0678", "1,5E+03"], [1234.5, 12345678, 1500]),
        (["1'234.50", "CHF 1’000"], [1234.5, 1000]),
        (["31.804,92\xa0€", "12€", "€ 3", "4 EUR", "0"], [31804.92, 12, 3, 4, 0]),
        (["$12", "-$1,200.50", "$-3", "($4.50)", "$.99"], [12, -1200.5, -3, -4.5, 0.99]),
        (["7 %", "73,9%", "−2 %"], [7, 73.9, -2]),
        (["−1.5", "1e−2"], [-1.5, 0.01]),
        (["1 year", "2 Years", "3yrs"], [1, 2, 3]),
        (["Fr. 12", "Fr. 1'000"], [12, 1000]),
        ([], []),
        ([None, ""], [NAN, NAN]),
        (["2024-03-04", "1969-12-31", "2024/3/5"], [at(2024, 3, 4), -86400, at(2024, 3, 5)]),
        (
            ["2024-03-04T09:30:15.25", "2024-03-04 09:30"],
            [at(2024, 3, 4, 9, 30, 15, 250000), at(2024, 3, 4, 9, 30)],
        ),
        (
            [
                "2024-03-04T09:00:00Z",
                "2024-03-04 10:00:00+01:00",
                "2024-03-04T03:30-0530",
                "2024-03-04 14:30 +530",
                "2024-03-04 20:00:00+11",
                "2024/03/04 10:00:00 AM GMT+1",
                "2024/03/04 4:00:00 am EST",
                "Mon, 04 Mar 2024 09:00:00 GMT",
                "March 4th, 2024 at 9 a.m.",
            ],
            [at(2024, 3, 4, 9)] * 9,
        ),
        (["04.03.2024", "4.3.2024", "04.03.24"], [at(2024, 3, 4)] * 3),
        (["04/03/2024", "13/03/2024", "1/2/99"], [at(2024, 3, 4), at(2024, 3, 13), at(1999, 2, 1)]),
        (["3/4/2024 12:05 AM", "3/13/2024 12:05:01 PM"], [at(2024, 3, 4, 0, 5), at(2024, 3, 13, 12, 5, 1)]),
        (["4 March 2024", "4-Mar-24", "Mar. 4, 2024", "4. MÄRZ 2024", "04MAR2024"], [at(2024, 3, 4)] * 5),
        (["March 2024", "2024-03"], [at(2024, 3, 1)] * 2),
        (["0 days 00:01:30.5", "2 days 01:00:00", "-1 days +23:00:00"], [90.5, 176400, -3600]),
        (["9:30", "23:59:59.5", "12:00 am", "9 PM"], [34200, 86399.5, 0, 75600]),
    ],
)
def test_values_are_read_as_people_mean_them(texts, numbers):
    np.testing.assert_array_equal(read(texts), numbers)


@pytest.mark.parametrize(
    ("texts", "option", "readings"),
    [
        (["1,234", "12"], "decimal", {"point": 1234, "comma": 1.234}),
        (["1.234 €", "12 €"], "decimal", {"point": 1.234, "comma": 1234}),
        (["04/03/2024", "2024-01-31"], "date_order", {"dmy": at(2024, 3, 4), "mdy": at(2024, 4, 3)}),
    ],
)
def test_an_ambiguous_column_names_the_option_that_settles_it(texts, option, readings):
    shown = texts[0].replace("2024", "####")
    with pytest.raises(AmbiguousError, match=f"'x', '{shown}'.*--{option.replace('_', '-')}"):
        settled(texts)
    assert {choice: read(texts, **{option: choice})[0] for choice in readings} == readings


def test_an_option_does_not_overrule_values_that_read_one_way():
    assert read(["0.125"], decimal="comma")[0] == 0.125
    assert read(["1.234"], decimal="comma")[0] == 1234
    assert read(["13/03/2024"], date_order="mdy")[0] == at(2024, 3, 13)


WITHOUT_YEAR = {
    "31/02/2024": "31/02/####",
    "2023-02-29": "####-02-29",
    "1.2.10": "1.2.##",
    "24-03-04": "24-03-##",
}


@pytest.mark.parametrize(
    "stray",
    ["many", "inf", "-Infinity", "10k", "5m", "1,23,4", "1 2", "1-2", "0x10", "31/02/2024", "2023-02-29",
     "25:00", "1.2.10", "24-03-04", "13:00 PM", "$5 €", "--1", "+-1", "nan(1)"],
)  # fmt: skip
def test_a_stray_value_is_shown(stray):
    with pytest.raises(InputError, match="--missing") as caught:
        settled(["1", stray])
    assert repr(WITHOUT_YEAR.get(stray, stray)) in str(caught.value)
    for notation, good in [(MACHINE, "1"), (ISO, "2024-03-04"), (Notation("time"), "9:00")]:
        with pytest.raises(Unreadable) as unread:
            notation.numbers(strings([good, None, stray, "a later one"][: 3 + (notation is ISO)]))
        assert pickle.loads(pickle.dumps(unread.value)).text == stray


@pytest.mark.parametrize(
    "texts", [["1.5", "1,5"], ["12 €", "$12"], ["1 kg", "1 g"], ["13/1/2024", "1/13/2024"], ["1", "9:00"]]
)
def test_two_conventions_in_a_column_are_an_error(texts):
    with pytest.raises(InputError) as caught:
        settled(texts)
    assert all(repr(text.replace("2024", "####")) in str(caught.value) for text in texts)


@pytest.mark.parametrize(
    ("notation", "text"),
    [(MACHINE, "1,234"), (MACHINE, "1e999"), (MACHINE, "3 €"), (Notation(unit="€"), "$3"), (ISO, "4/3/2024")],
)
def test_a_stored_notation_refuses_another(notation, text):
    with pytest.raises(Unreadable):
        notation.numbers(strings([text]))


def test_a_notation_is_stored_as_json_and_described():
    notation = settled(["1,5 €"])
    assert Notation(**json.loads(json.dumps(dataclasses.asdict(notation)))) == notation
    assert notation.description == "numbers in € with a decimal comma"
    assert settled(["04.03.2024"]).description == "dates with the day first"
    assert (settled(["1.234"]), settled(["2024-03-04 09:00"])) == (MACHINE, ISO)


def test_every_layout_of_text_is_read():
    texts = strings(["x", "1,5", None, "2"]).slice(1)
    for array in (texts, texts.cast(pa.large_string()), texts.dictionary_encode(), pa.chunked_array([texts])):
        np.testing.assert_array_equal(Evidence.of(array).settle("x").numbers(array), [1.5, NAN, 2])
    assert np.isnan(ISO.numbers(pa.nulls(2))).all()


@quick
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
    st.sampled_from(["{}", "{} €", "${}", "{}%"]),
)
def test_printed_numbers_come_back(cents, marks, form):
    texts = [form.format(f"{n / 100:,.2f}".translate(str.maketrans(",.", marks))) for n in cents]
    assert read(texts).tolist() == [n / 100 for n in cents]


@quick
@given(
    st.lists(st.datetimes(dt.datetime(1000, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S %p", "%A, %d %B %Y"]),
)
def test_dates_agree_with_the_standard_library(moments, form):
    texts = [moment.strftime(form) for moment in moments]
    expected = [
        dt.datetime.strptime(text, form).replace(tzinfo=dt.timezone.utc).timestamp() for text in texts
    ]
    np.testing.assert_allclose(read(texts, date_order="mdy"), expected, rtol=1e-15)


@quick
@given(st.lists(st.text("0123.,-+e €/:", max_size=6) | st.just("1.234"), max_size=4), st.integers(0, 4))
def test_nothing_depends_on_how_the_values_are_split(texts, cut):
    whole = Evidence.of(strings(texts))
    assert Evidence.of(strings(texts[cut:])) + Evidence.of(strings(texts[:cut])) == whole
    if whole.readable:
        notation = whole.settle("x", "point", "dmy")
        alone = [notation.numbers(strings([text]))[0] for text in texts]
        np.testing.assert_array_equal(notation.numbers(strings([*texts, " "]))[:-1], alone)
