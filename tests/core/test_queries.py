"""A query chooses the rows that pandas would, and can do nothing else."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.events.queries import matching_rows
from mne_hfo_plugin.core.events.query_patterns import check_pattern

TABLE = pd.DataFrame(
    {
        "snr": [1.5, np.nan, 12.0, -3.0, 7.0, 2.0],
        "cycles": [4, 9, 2, 7, 7, 0],
        "peak Hz": np.array([90, 310, 0.1, 250, 120, 480], np.float32),
        "channel": ["A1", "A2", "B1-B2", "a&b|@`", "A1", None],
        "with_spike": [True, False, False, True, True, False],
        "sure": pd.array([True, None, False, True, None, False], "boolean"),
    },
    index=[3, 1, 4, 15, 9, 2],
)


def assert_as_in_pandas(text, **variables):
    expected = TABLE.query(text, local_dict=variables, engine="python")
    assert TABLE[matching_rows(text, TABLE, variables)].index.tolist() == expected.index.tolist()


def joined(*parts):
    return st.tuples(*parts).map(" ".join)


def one_of(words):
    return st.sampled_from(words.split(";"))


COLUMN = one_of("snr;cycles;`peak Hz`;snr.abs();sqrt(cycles);-snr;cycles ** 2")
NUMBER = COLUMN | one_of("2;7;0.1;-3;snr.median();cycles.quantile(0.4)")
SUM = joined(COLUMN, one_of("+;-;*;/;//;%"), NUMBER)
SIGN = one_of("<;<=;>;>=;==;!=")
CONDITION = st.recursive(
    joined(COLUMN | SUM, SIGN, NUMBER)
    | joined(NUMBER, SIGN, COLUMN, SIGN, NUMBER)
    | joined(one_of("channel"), one_of("in;not in;==;!="), one_of("'A1';['A2', 'a&b|@`'];[]"))
    | one_of("with_spike;~with_spike;sure;snr.isna();cycles.between(2, 7);cycles.isin([0, 9])"),
    lambda inner: (
        joined(inner, one_of("&;|;and;or"), inner)
        | inner.map("({})".format)
        | inner.map("(not ({}))".format)
    ),
    max_leaves=5,
)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(CONDITION)
def test_any_condition_gives_the_rows_of_pandas(text):
    assert_as_in_pandas(text)


@pytest.mark.parametrize(
    "text",
    [
        "channel.str.lower().str.startswith('a')",
        "channel.str.endswith('1')",
        r"channel.str.contains('^[a-b]+\\d+$', case=False, na=False)",
        "channel.str.contains('&b|', regex=False)",
        "channel.str.split('-').str[0] == 'B1'",
        "channel.str[:1] == 'A'",
        "'A1' == channel",
        "index > 3 and snr < inf",
        "snr.between(left=2, right=cycles, inclusive='left')",
        "snr.fillna(0).astype('int') == 0",
        "arctan2(snr, cycles) > 0.5",
        "7 in [snr, cycles]",
        "channel == @names[0] or snr > @least",
        "channel in @names",
        "cycles in @array",
        "cycles > @array.mean()",
        "`peak Hz` == @tenth",
        "@mask",
        "channel in @rates.index",
    ],
)
def test_everyday_queries_give_the_rows_of_pandas(text):
    assert_as_in_pandas(
        text,
        names=["A2", "A1"],
        least=7,
        array=np.array([2, 7]),
        tenth=np.float64(0.1),
        mask=TABLE["with_spike"].sort_index(),
        rates=pd.Series({"A2": 1.0}),
    )


@pytest.mark.parametrize("text", ["channel.str.endswith(('A1', 'x'))", "channel + 'x' == 'A1x'"])
def test_what_pandas_cannot_parse_has_its_meaning_in_python(text):
    assert TABLE.index[matching_rows(text, TABLE)].tolist() == [3, 9]


@pytest.fixture
def events():
    marks = {"onset": [1.0, 2.0], "duration": [0.02, 0.05], "channel": ["A1", "a" * 30 + "1"]}
    return hfo.HFOEvents.from_data_frame(marks, channels=marks["channel"], seconds=10)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("onset.to_csv('f')", "to_csv"),
        ("@pd.io.common.os.getcwd()", "getcwd"),
        ("onset.agg('to_csv', 0, 'f')", "agg"),
        ("onset.values.tofile('f')", "tofile"),
        ("onset.__class__ == 1", "__class__"),
        ("onset.isin(onset.abs)", "attribute 'abs'"),
        ("open('f', 'w')", "open"),
        ("onset.fillna(0, inplace=True)", "inplace"),
        ("sqrt(onset, onset) > 0", "sqrt takes 1"),
        ("onset.astype('U999999999') == ''", "astype"),
        ("channel.str.repeat(999999999) == ''", "repeat"),
        ("channel.str.contains('(a+)+$')", "too long"),
        ("[x for x in onset]", "ListComp"),
        ("onset > 1 << 99", "LShift"),
        ("duration = 1", "syntax"),
        pytest.param("-" * 50_000 + "onset > 0", "nested", id="signs"),
        pytest.param("1+" * 40_000 + "onset > 0", "nested", id="sums"),
        pytest.param("(" * 5000 + "onset" + ")" * 5000, "nested", id="brackets"),
        pytest.param("onset>1|" * 5000 + "onset>1", "operations", id="long"),
    ],
)
def test_what_is_forbidden_is_named_before_there_is_data(
    events, tmp_path, monkeypatch, text, named
):
    monkeypatch.chdir(tmp_path)
    for attempt in (
        lambda: events.query(text),
        lambda: events[text],
        hfo.HFOArea(query=text).check_parameters,
        hfo.OutcomeClassifier(query=text).area,
    ):
        with pytest.raises(hfo.HFOError) as caught:
            attempt()
        assert named in str(caught.value).rpartition("': ")[-1].rpartition('": ')[-1]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("duration > 9**9**9", "too large"),
        ("channel == 'a' * 10**12", "no number"),
        ("channel * 10**12 == ''", "no number"),
        ("duration in [1] * 10**12", "no number"),
        ("channel == '%999999999999d' % 1", "no number"),
        ("channel.str.contains('(a+)' + '+$', case=False)", "too long"),
        ("duration.shift(duration) > 0", "single values"),
        (f"channel.shift(1, fill_value='{'A' * 257}') == ''", "256 characters"),
        ("duration + 1", "true or false"),
        ("1 < 2", "true or false"),
        ("duration > @pd", "@pd must be"),
        ("duration > @nothing", "@nothing is not defined"),
        ("durations > 1", "The columns are"),
    ],
)
def test_a_query_without_a_valid_answer_is_refused(events, text, cause):
    with pytest.raises(hfo.HFOError, match=cause):
        events.query(text)


def test_a_query_that_is_passed_on_sees_no_variable(events):
    with pytest.raises(hfo.HFOError, match="@LEAST_EVENTS is known only"):
        hfo.HFOArea(query="duration < @LEAST_EVENTS").check_parameters()
    with pytest.raises(hfo.HFOError, match="@spike is known only"):
        hfo.protocols.spike_overlap(events, ehfo="channel == @spike", spike="duration > 0")


def test_a_script_whose_name_begins_as_the_package_may_use_its_variables(events):
    script = f"{Path(hfo.__file__).parent}_trial.py"
    query = compile("events.query('duration > @least')", script, "eval")
    assert len(eval(query, {"events": events, "least": 0.03})) == 1


@pytest.mark.parametrize(
    "pattern",
    [
        r"^(?:LA|RA|LH)\d+-(?P<shaft>[A-Z]+)\d{1,2}$",
        r"(?i)^hl'?[1-3](?!\d)",
        r"(?P<shaft>\w+)1-(?P=shaft)2",
        r"\(a+\)+",
        r"[(]a+[])]+",
        r"(\d+-){2}",
        "a{}+?b{x}",
        pytest.param("|".join(f"A{number}" for number in range(1000)), id="many channels"),
    ],
)
def test_an_everyday_pattern_is_allowed(pattern):
    assert check_pattern(pattern, n_texts=200) is None


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("(a|a)*$", "too long"),
        ("(?:a*?)+?$", "too long"),
        ("(a{1,9}){,}$", "too long"),
        ("(a?){25}a{25}", "too long"),
        ("a*" * 12 + "b", "too long"),
        (r"(?=(a+)+$)", "too long"),
        (r"([])a]+)+$", "too long"),
        (r"\[(a+)+\]", "too long"),
        (r"[\\](a+)+[\]]", "too long"),
        ("(?#[)(a+)+$(?#])", "no comment"),
        ("(?ix)(a+) +$", "verbose flag"),
        ("(a)?(?(1)b|c)", "condition"),
        ("(a", "no regular expression"),
        ("a{99999999999999999999}", "no regular expression"),
    ],
)
def test_a_pattern_that_may_never_end_is_refused_however_it_is_written(pattern, cause):
    with pytest.raises(ValueError, match=cause):
        check_pattern(pattern)
