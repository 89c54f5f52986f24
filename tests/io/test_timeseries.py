from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailrisk as tr
from tailrisk.io.timeseries import (
    daily_mean,
    daily_value,
    repeated_stamps,
    season,
    thin,
    time_step,
)


def counting(periods, freq, start="2024-01-01", **options):
    """The values 0, 1, 2, ... at regular times, so that a value gives away its position."""
    times = pd.date_range(start, periods=periods, freq=freq, **options)
    return pd.Series(np.arange(periods, dtype=float), index=times)


def test_daily_means_of_the_beijing_series_equal_a_plain_loop():
    hourly = tr.dataset("beijing-pm25")
    days = defaultdict(list)
    for time, value in zip(hourly.index.date, hourly, strict=True):
        days[time].append(value)
    expected = {day: sum(v) / len(v) for day, v in days.items() if len(v) >= 18}
    means = daily_mean(hourly)
    assert len(expected) < len(days)
    assert dict(zip(means.index.date, means, strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(("freq", "enough"), [("h", 18), ("3h", 6), ("10min", 103), ("30s", 2041)])
def test_a_day_needs_eighteen_hours_at_any_resolution(freq, enough):
    assert len(daily_mean(counting(enough, freq))) == 1
    assert daily_mean(counting(enough - 1, freq)).empty


def test_scattered_hours_do_not_pass_for_complete_days():
    scattered = counting(24 * 300, "h").sample(200, random_state=1)
    assert time_step(scattered) == pd.Timedelta(hours=1)
    assert daily_mean(scattered).empty
    assert len(daily_mean(scattered, min_hours=0)) == scattered.index.normalize().nunique()


def test_missing_values_cover_no_hour():
    day = counting(24, "h")
    assert daily_mean(day.where(day >= 7)).empty
    assert daily_mean(day.where(day >= 6)).tolist() == [14.5]


def test_repeats_are_reported_and_cover_their_hour_once():
    half = counting(12, "h")
    twice = pd.concat([half, half + 2])
    assert repeated_stamps(twice) == 12
    with pytest.warns(tr.DataWarning, match="12 of 24 values repeat .* 2024-01-01.* averaged"):
        assert daily_mean(twice).empty
    with pytest.warns(tr.DataWarning):
        assert daily_mean(twice, min_hours=12).tolist() == [6.5]
    with pytest.warns(tr.DataWarning, match="first row"):
        assert daily_value(twice, time_of_day="05:00").tolist() == [5]


def test_a_repeat_at_another_time_of_day_draws_no_warning():
    day = counting(24, "h")
    assert daily_value(pd.concat([day, day.iloc[:3]])).tolist() == [12]


@pytest.mark.parametrize("reduce", [daily_mean, daily_value])
@pytest.mark.parametrize("freq", ["D", "B", "7D"])
@pytest.mark.parametrize("tz", [None, "Europe/Zagreb"])
def test_a_daily_series_passes_through(reduce, freq, tz):
    series = counting(120, freq, start="2024-01-01 08:00", tz=tz)
    result = reduce(series)
    assert result.tolist() == series.tolist()
    assert list(result.index.date) == list(series.index.date)


def test_the_value_at_a_time_is_the_nearest_within_half_a_step():
    series = counting(72, "h")
    assert daily_value(series, time_of_day="12:20").tolist() == [12, 36, 60]
    assert daily_value(series, time_of_day="12:30").tolist() == [12, 36, 60]
    assert daily_value(series, time_of_day="12:40").tolist() == [13, 37, 61]
    assert daily_value(series[series != 36]).tolist() == [12, 60]
    assert daily_value(series[::8]).empty  # 08:00 and 16:00 are not noon
    assert daily_value(series, time_of_day="0:00").tolist() == [0, 24, 48]


def test_days_follow_the_local_clock_through_both_changes_of_time():
    series = counting(24 * 330, "h", tz="Europe/Zagreb")
    hours = pd.Series(series.index.hour, index=series.index)
    assert daily_value(hours).tolist() == [12] * 330
    assert len(daily_mean(hours)) == 330
    assert daily_mean(hours)["2024-07-01"] == 11.5


def test_a_season_may_span_the_new_year():
    winter = season(counting(366, "D"), (12, 1, 2))
    assert len(winter) == 31 + 31 + 29
    assert len(season(counting(366, "D"), 2)) == 29


@given(st.lists(st.integers(0, 400), min_size=1, unique=True), st.integers(1, 9))
def test_the_starting_days_split_any_series_into_evenly_spaced_parts(days, every):
    series = pd.Series(days, index=pd.Timestamp("2023-12-01") + pd.to_timedelta(days, unit="D"))
    for start in range(1, every + 1):
        expected = [day for day in range(min(days) + start - 1, 401, every) if day in days]
        assert thin(series, every=every, start=start).tolist() == expected


@pytest.mark.parametrize("step", [daily_mean, daily_value, lambda s: season(s, [1])])
def test_order_and_type_do_not_matter_and_the_input_is_untouched(step):
    series = counting(100, "h")
    awkward = series.sample(frac=1, random_state=1).astype("Int32")
    before = awkward.copy()
    pd.testing.assert_series_equal(step(awkward), step(series), check_freq=False)
    pd.testing.assert_series_equal(awkward, before)


def test_an_empty_series_stays_empty():
    empty = counting(0, "h")
    assert thin(season(daily_mean(empty), [1]), every=3).empty
    assert daily_value(empty).empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: daily_mean(s.reset_index(drop=True)), "indexed by time"),
        (lambda s: daily_mean(s.to_numpy()), "indexed by time"),
        (lambda s: daily_mean(s.astype(str)), "real numbers"),
        (lambda s: daily_mean(s.replace(3, np.inf)), "1 infinite"),
        (lambda s: daily_mean(s.set_axis(s.index.where(s != 3))), "1 value.* no date"),
        (lambda s: daily_mean(s, min_hours=75), "between 0 and 24"),
        (lambda s: daily_value(s, time_of_day="noon"), "time_of_day"),
        (lambda s: daily_value(s, time_of_day="24:00"), "time_of_day"),
        (lambda s: season(s, [0, 1]), "from 1 to 12"),
        (lambda s: season(s, "12"), "from 1 to 12"),
        (lambda s: season(s, []), "from 1 to 12"),
        (lambda s: thin(s, every=0), "every must be"),
        (lambda s: thin(s, every=1.5), "every must be"),
        (lambda s: thin(s, every=3, start=4), "between 1 and every = 3"),
        (lambda s: thin(s, every=3), "46 value.* repeat a date, first 2024-01-01"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(tr.InputError, match=message):
        call(counting(48, "h"))
