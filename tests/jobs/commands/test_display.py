from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from walkbound.jobs.display.log import Log, Stage
from walkbound.jobs.display.tables import layout, result_table
from walkbound.jobs.display.text import DOWN, UP, duration, number, printable


@given(st.floats(min_value=0, allow_nan=False), st.integers(2, 15))
def test_a_printed_bound_still_holds(value, digits):
    assert Decimal(number(value, DOWN, digits)) <= Decimal(value)
    assert Decimal(number(value, UP, digits)) >= Decimal(value)


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [(2 / 3, "0.666666", "0.666667"), (18.0, "18", "18"), (1e-7 / 3, "3.33333e-8", "3.33334e-8")],
)
def test_numbers_are_short(value, down, up):
    assert (number(value, DOWN), number(value, UP)) == (down, up)


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        ("Zoë 東京 [bold]:smile:", "Zoë 東京 [bold]:smile:"),
        ("\x1b[31mred", r"\x1b[31mred"),
        ("\x9b2J\a", r"\x9b2J\x07"),
        ("a\r\nb", r"a\r\nb"),
        ("\u202eflipped", r"\u202eflipped"),
    ],
)
def test_only_what_a_terminal_would_obey_is_spelt_out(text, safe):
    assert printable(text) == safe


def test_columns_line_up_around_wide_letters():
    lines = layout(["id", "n"], [["東京", "1"], ["a", "22"]], left=[0]).split("\n")
    assert lines == ["id     n", "----  --", "東京   1", "a     22"]


def test_a_narrow_screen_gets_one_table_for_each_measure():
    columns = {"source": [2**62], "note": [None]}
    for name in ("katz", "commute"):
        columns |= {f"{name}{end}": [2 / 3] for end in ("", "_lower", "_upper")}
        columns[f"{name}_status"] = ["ok"]
    wide, narrow = (result_table(pa.table(columns), ["katz", "commute"], w) for w in (200, 80))
    scores = ["0.666667", "0.666666", "0.666667", "ok"]
    assert wide.split("\n")[2].split() == [str(2**62), *scores, *scores]
    assert [part.split("\n")[2].split() for part in narrow.split("\n\n")] == [
        [str(2**62), *scores]
    ] * 2


def test_resumed_work_is_no_part_of_the_rate():
    stage = Stage("Scoring", total=10_000, done=6_000, resumed=5_000, started=0)
    assert stage.pace(now=20) == "6,000 of 10,000 (60%), 50/s, about 80 seconds left"


def test_a_slow_stage_shows_no_rate_and_a_share_no_count():
    assert Stage("", 500, 49, 0, 0).pace(now=600) == "49 of 500 (9%), about 2 hours left"
    assert Stage("", 100, 49, 0, 0).pace(now=13.35) == "49%, about 14 seconds left"


def test_durations():
    assert list(map(duration, (0.25, 59.7, 7300))) == ["0.2 s", "1 min 0 s", "2 h 1 min"]


def test_a_log_gets_progress_only_now_and_then(capsys, monkeypatch):
    log = Log()
    log.stage("scoring", 4)
    log.advance(1)
    monkeypatch.setattr("walkbound.jobs.display.log.LOG_INTERVAL", 0)
    log.advance(1)
    begun, progress = capsys.readouterr().err.splitlines()
    assert begun == "Scoring..."
    assert progress.startswith("Scoring: 2 of 4 (50%), ")
