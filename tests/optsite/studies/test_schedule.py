from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsite.studies.schedule import PRESETS, Schedule
from solvers.core import InputError


def runs(cron, after, count=3, zone="Europe/Paris"):
    upcoming = Schedule.parse(cron, zone).upcoming(datetime.fromisoformat(after), count)
    return [f"{run:%d %H:%M %Z}" for run in upcoming]


def test_weekdays_at_six_follow_the_clock_change():
    assert runs("0 6 * * 1-5", "2027-03-25T12:00Z", 2) == ["26 06:00 CET", "29 06:00 CEST"]


def test_a_skipped_hour_runs_once_at_the_jump():
    assert runs("30 2 * * *", "2027-03-27T12:00Z", 2) == ["28 03:00 CEST", "29 02:30 CEST"]
    assert runs("*/30 * * * *", "2027-03-28T00:15Z") == [
        "28 01:30 CET",
        "28 03:00 CEST",
        "28 03:30 CEST",
    ]


def test_a_repeated_hour_runs_once():
    assert runs("30 2 * * *", "2027-10-30T12:00Z", 2) == ["31 02:30 CEST", "01 02:30 CET"]
    assert runs("0 * * * *", "2027-10-30T23:30Z", 2) == ["31 02:00 CEST", "31 03:00 CET"]


def test_a_restart_inside_the_repeated_hour_does_not_run_it_again():
    assert runs("30 2 * * *", "2027-10-31T01:10Z", 1) == ["01 02:30 CET"]


@given(
    st.sampled_from(["Europe/Paris", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]),
    st.integers(0, 23),
    st.integers(0, 59),
)
def test_a_daily_study_runs_on_each_day_of_a_year(zone, hour, minute):
    start = datetime(2027, 1, 1, tzinfo=ZoneInfo(zone)) - timedelta(seconds=1)
    slots = Schedule(f"{minute} {hour} * * *", zone).upcoming(start.astimezone(UTC), 365)
    assert [slot.timetuple().tm_yday for slot in slots] == list(range(1, 366))
    assert sum((slot.hour, slot.minute) != (hour, minute) for slot in slots) <= 1


@pytest.mark.parametrize(
    ("cron", "zone", "field", "cause"),
    [
        ("0 6 * *", "UTC", "schedule", "five fields"),
        ("0 0 6 * * *", "UTC", "schedule", "five fields"),
        ("0 25 * * *", "UTC", "schedule", "hour"),
        ("0 6 30 2 *", "UTC", "schedule", "day-of-month"),
        ("0 6 * * *", "Europe/Pariss", "timezone", "did you mean 'Europe/Paris'"),
        ("0 6 * * *", "../../zone", "timezone", "unknown"),
    ],
)
def test_faults_are_named(cron, zone, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Schedule.parse(cron, zone)
    assert caught.value.parameter == field


def test_spelling_and_words():
    assert Schedule.parse(" 0  6 * * 1-5", "utc") == Schedule("0 6 * * 1-5", "UTC")
    assert Schedule("15 7 * * 2", "UTC").words == "At 07:15 on Tuesday"
    assert all(Schedule.parse(cron, "UTC").words == words for cron, words in PRESETS.items())
