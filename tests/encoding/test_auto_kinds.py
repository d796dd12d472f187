import datetime as dt
import itertools
import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from kmodes_spark.encoding.auto.choices import detect_separator
from kmodes_spark.encoding.notation.reading import Notation
from kmodes_spark.errors import InputError
from kmodes_spark.local import KModes
from tests.encoding.deciding import decided, outcome, verdict

SCALES = Path(__file__).with_name("scales.txt").read_text("utf-8")  # one to a line, from low to high
OPTIONS = ["App", "Social media", "Newsletter", "Leaflet", "Radio"]


def repeated(levels, rows=60):
    cells = list(itertools.islice(itertools.cycle(levels), rows))
    random.Random(0).shuffle(cells)
    return cells


def sets_of(options, rows=60, in_order=True):
    draw = random.Random(1)
    chosen = [draw.sample(options, draw.randint(1, 3)) for _ in range(rows)]
    return [sorted(each, key=options.index) for each in chosen] if in_order else chosen


@pytest.mark.parametrize("scale", SCALES.strip().splitlines())
def test_a_scale_is_put_in_order(scale):
    column = verdict(repeated(scale.split("|")))
    assert (column.kind, column.levels) == ("ordinal", tuple(scale.split("|")))


@pytest.mark.parametrize(
    "levels",
    [
        "Red|Green|Blue",
        "Agree|Disagree",
        "Yes|No|Don't know",
        "Yes|No|No internet service",
        "Agree|Disagree|Strongly agree|Banana",
        "no|normal|arched",
        "1 - Male|2 - Female|3 - Other",
        "1-0|2-1|0-3",
        "10-30|20-40|30-50",
        "1 week|1 month|1 year",
        "Austin, TX|Dallas, TX|Reno, NV|Portland, OR|Portland, ME",
        "Seattle, Washington|Washington, DC|New York, New York|Buffalo, New York",
        "Paris, France|Lyon, France|France|Rome, Italy|Italy",
        "Yes, often|Yes, once|No, never|No",
        "Married, spouse present|Married, spouse absent|Married|Single",
        "250.83|V57|E909|428|401",
        "NA|EU|?",
        "Email|Phone|Post",
        "Single|Married|Divorced|Widowed",
        "Car|Bus|Train|Bike|Walk",
        "Full time|Part time|Retired|Student",
        "Mon|Wed|Fri",
        "Private|Public|Both|Neither",
        "Standard|Express|Pickup",
        "Left|Right|Both",
        "Low fat|High protein|Low carb",
        "Spring|Summer|Autumn",
        "Route 1|Route 66|Route 9",
        "Primary care|Secondary care|Professional services",
        "Own|Rent|Live with family|Other",
        "Small business|Large enterprise|Government|Non-profit",
        "No|Yes, one|Yes, at work",
        "Morning person|Night owl|Neither",
        "Like|Share|Comment",
        "Adult|Child|Family",
        "High street|Online|Market",
        "A|B|AB|O",
        "Basic|Family|Business",
        "1st Avenue|2nd Street|Main Street",
        "Not married|Married|Separated|Widowed",
    ],
)
def test_other_text_stays_categorical(levels):
    column = verdict(repeated(levels.split("|")))
    assert (column.kind, column.missing) == ("categorical", ())


@pytest.mark.parametrize(
    "levels",
    [
        "Pain-free|Mild|Moderate|Severe|Extreme",
        "A sole trader|2-10|11-50|51-200|201+",
        "Never|Rarely|Every so often|Often|Always",
        "Not remotely useful|Slightly useful|Fairly useful|Very useful",
        "No pain|Mild|Moderate|Severe",
    ],
)
def test_a_step_in_unknown_words_is_never_made_missing(levels):
    assert verdict(repeated(levels.split("|"))).missing == ()


@pytest.mark.parametrize("rows", [6, 60, 400])
@pytest.mark.parametrize("opt_out", ["I don't do this", "Have never been", "Not offered", "Nutze ich nicht"])
def test_an_opt_out_is_missing_however_many_take_it(opt_out, rows):
    scale = ("Not at all comfortable", "Somewhat comfortable", "Very comfortable")
    column = verdict(repeated(scale, 90) + [opt_out] * rows)
    assert (column.levels, column.missing) == (scale, (opt_out,))


@pytest.mark.parametrize("odd", ["2-3", "2 or 3", "9+", "three"])
def test_one_bracket_among_counts_changes_no_kind(odd):
    column = verdict([*repeated(list("012345678")), odd])
    assert (column.kind, column.missing) == ("numeric", (odd,))


@pytest.mark.parametrize(
    ("code", "is_missing"), [(-9999.9, True), (-555, True), (999.9, True), (0, False), (640, False)]
)
def test_a_spike_far_outside_a_measurement(code, is_missing):
    column = verdict([*np.linspace(20, 60, 90).round(1), *[code] * 9])
    assert [float(each) for each in column.missing] == [code] * is_missing


@pytest.mark.parametrize("write", [json.dumps, str, lambda choices: "{" + ",".join(choices) + "}"])
def test_lists_written_as_text_are_sets(write):
    sets = [*sets_of(OPTIONS), []]
    model = KModes(1, auto=True).fit(pd.DataFrame({"q": map(write, sets)}))
    shares = {level["value"]: level["share"] for level in model.report_["profile"]["q"]["levels"]}
    assert shares == pytest.approx({each: np.mean([each in own for own in sets]) for each in OPTIONS})


def test_answers_beside_a_scale_are_missing_in_that_column():
    beside = ["Don’t know", "N/A", "Prefer not to say", "Don't know / Not applicable", "None", ""]
    column = verdict(repeated(["Disagree", "Neutral", "Agree", "Agree", "AGREE ", *beside]))
    assert (column.levels, set(column.missing)) == (("Disagree", "Neutral", "Agree"), set(beside))
    assert verdict(repeated(["1 - Never", "2 - Rarely", "3 - Often", "9 - Not sure"])).missing == (
        "9 - Not sure",
    )


@pytest.mark.parametrize("separator", [";", "; ", ",", ", ", "|", "\n"])
@pytest.mark.parametrize("in_order", [True, False])
def test_multi_select_text_is_found(separator, in_order):
    cells = [separator.join(each) for each in sets_of(OPTIONS, in_order=in_order)]
    column = verdict(cells)
    assert (column.kind, column.separator, column.compounds) == ("multi", separator[0], ())
    assert detect_separator(cells) == separator[0]


@pytest.mark.parametrize("separator", [",", ", ", ";"])
def test_options_may_hold_commas(separator):
    compounds = ("Social media (Facebook, Instagram, X)", "Friends, family or colleagues")
    column = verdict([separator.join(each) for each in sets_of(["TV", *compounds, "Radio", "Leaflet"])])
    assert (column.kind, column.separator) == ("multi", separator[0])
    assert column.compounds == (() if separator == ";" else compounds)


def test_other_forms_of_multi_select():
    assert outcome(sets_of(OPTIONS)) == "multi"
    assert outcome([";".join(each) + ";" for each in sets_of(OPTIONS)]) == "multi"
    assert outcome([",".join(each) for each in sets_of(list("12345"))]) == "multi"
    many = [f"Option {number}" for number in range(40)]
    assert outcome([", ".join(each) for each in sets_of(many, rows=5000)]) == "multi"
    assert outcome(np.random.default_rng(0).random((60, 4)).tolist()) == "arrays whose items seldom recur"


def test_a_named_multi_column_gets_its_separator_without_auto():
    schema, _ = decided({"uses": ["a/b", "b"], "n": ["1", "2"]}, auto=False, multi={"uses": None})
    assert [(each.kind, each.separator) for each in schema.columns] == [("multi", "/"), ("categorical", None)]
    assert detect_separator(["Red", None, "Blue"]) == ";"


@pytest.mark.parametrize(
    ("levels", "notation"),
    [
        (["1", "2", "3"], Notation()),
        (["1,5", "2,1", "5,2", "1,2", "2"], Notation(decimal="comma")),
        (["1.200,50 €", "3 €", "4 €"], Notation(decimal="comma", unit="€")),
        (["04.03.2024", "05.03.2024", "06.03.2024"], Notation("date", date_order="dmy")),
        (["March 4, 2024", "May 1, 2023", "May 9, 2024"], Notation("date")),
        (["09:30", "10:00", "17:45"], Notation("time")),
    ],
)
def test_text_is_numeric_with_its_notation(levels, notation):
    column = verdict(repeated([*levels, "?", "NA", "-", None]))
    assert (column.kind, column.notation, set(column.missing)) == ("numeric", notation, {"?", "NA", "-"})


def test_typed_values_are_numeric():
    assert outcome([dt.date(2020, 1, 1) + dt.timedelta(days) for days in range(60)]) == "numeric"
    assert outcome(pa.array(np.linspace(0, 1, 60), pa.float32())) == "numeric"
    assert outcome(repeated([True, False, None])) == "categorical"


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("q", [0, 1]),
        ("q", ["1", "2", "?"]),
        ("q", ["01234", "10115", "80331"]),
        ("ZIP", [10115, 80331, 20095]),
        ("What is your postal code?", ["10115", "80331", "20095"]),
        ("admission_type_id", [1, 2, 3, 6]),
        ("regionCode", [1.0, 2.0, 3.0]),
    ],
)
def test_numeric_codes_are_categories(name, levels):
    assert outcome(repeated(levels), name) == "categorical"


@pytest.mark.parametrize("name", ["days_in_country", "number of phones", "How much do you like the store"])
def test_a_word_of_a_longer_name_makes_no_code(name):
    assert outcome(repeated([1, 2, 3, 4]), name) == "numeric"


@pytest.mark.parametrize("spell", [int, str])
def test_missing_codes_are_found_only_far_from_the_values(spell):
    def missing(numbers, name="q"):
        return verdict([spell(number) for number in numbers * 2], name).missing

    assert missing([1, 2, 3, 4, 5, 99]) == ("99",)
    assert missing([*range(1000, 90_000, 17), -99]) == ("-99",)
    assert (
        missing([*range(18, 100)]) == missing([-99, -40, 3, 7, 20]) == missing([5, 6, 7, 99], "price") == ()
    )


@pytest.mark.parametrize(
    ("levels", "option"),
    [(["1,234", "2,500", "12"], "decimal"), (["04/03/2024", "05/03/2024", "06/03/2024"], "date_order")],
)
def test_ambiguity_is_never_guessed(levels, option):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}"):
        verdict(repeated(levels))
    choice = {"decimal": "comma", "date_order": "mdy"}[option]
    assert getattr(verdict(repeated(levels), **{option: choice}).notation, option) == choice


def test_a_slip_among_numbers_is_missing_with_a_warning():
    schema, progress = decided({"age": [*map(str, range(20, 79)), "forty"]})
    assert (schema.columns[0].kind, schema.columns[0].missing) == ("numeric", ("forty",))
    assert "'age'" in progress.warnings[0].text and "in 1 of its cells" in progress.warnings[0].text


def test_letters_tell_codes_from_slips():
    assert outcome([*map(str, range(400, 430)), "V57"] * 2) == "categorical"
    assert outcome([*map(str, range(70, 130))] * 2 + ["05"]) == "numeric"


def test_mixed_currencies_are_not_compared():
    schema, progress = decided({"a": repeated("xyz"), "pay": [f"{'$€'[n % 2]}{n}" for n in range(60)]})
    assert schema.names == ["a"] and "mixes units" in progress.warnings[0].text
