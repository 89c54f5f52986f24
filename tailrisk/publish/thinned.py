"""A chapter's way from a time series to a sample, and what to change when it leaves too little."""

import warnings
from collections.abc import Sequence
from itertools import product

import pandas as pd

from tailrisk.errors import DataWarning, InputError
from tailrisk.estimators.checks import check_count
from tailrisk.estimators.posterior import MINIMUM_POSITIVES
from tailrisk.estimators.weibull import FIRST_K, RULE_MINIMUM
from tailrisk.io import timeseries
from tailrisk.publish.text import listing, num

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MOST_STARTS = 7  # starting days to compare, so that a table stays short


class Thinned:
    """A series reduced to one value a day, one season, and one day in every few.

    The keywords are parameters of the wind and PM2.5 chapters. A series with no dates is taken
    as it is.

    Parameters
    ----------
    series : pandas.Series
        The values as read.
    years : sequence of int
        The first and last year to keep, or one year; empty for all.
    months : sequence of int
        The season; empty for the whole year.
    every, start : int
        As in `tailrisk.io.timeseries.thin`.
    time_of_day : str, optional
        Take each day's value at this time. Without it, take the daily mean.
    min_hours : float
        The hours that a daily mean must cover.

    Attributes
    ----------
    daily, seasonal, sample : pandas.Series
        What is left after each step.
    """

    def __init__(
        self,
        series: pd.Series,
        *,
        years: Sequence[int] = (),
        months: Sequence[int],
        every: int,
        start: int,
        time_of_day: str | None = None,
        min_hours: float = 0,
    ) -> None:
        self.series, self.months = series, list(months) or list(range(1, 13))
        self.every, self.start = every, start
        self.time_of_day, self.min_hours = time_of_day, min_hours
        self.has_dates = timeseries.has_dates(series)
        self._read, self._years = len(series), list(years)
        if self.has_dates and years:
            self.series = series = _in_years(series, years)
        self.daily = self.seasonal = self.sample = series
        self.is_daily, self.whole_year = False, len(set(self.months)) == 12
        if self.has_dates:
            self.is_daily = timeseries.time_step(series) == timeseries.DAY
            self.daily = (
                timeseries.daily_mean(series, min_hours=min_hours)
                if time_of_day is None
                else timeseries.daily_value(series, time_of_day=time_of_day)
            )
            self.seasonal = timeseries.season(self.daily, self.months)
            self.sample = timeseries.thin(self.seasonal, every=every, start=start)

    @property
    def description(self) -> str:
        """The sample in a few words, for a caption."""
        if not self.has_dates:
            return "every value, as there are no dates"
        return ", ".join(words for words, _ in self._steps()[1:])

    def steps(self) -> pd.DataFrame:
        """The number of values left after each step."""
        rows = [(words[0].upper() + words[1:], count) for words, count in self._steps()]
        return pd.DataFrame(rows, columns=["Step", "Values left"])

    def starts(self) -> dict[int, pd.Series]:
        """The samples from each starting day that has enough values to compare."""
        if not self.has_dates:
            return {self.start: self.sample}
        days = sorted({*range(1, min(self.every, MOST_STARTS) + 1), self.start})
        found = {day: timeseries.thin(self.seasonal, every=self.every, start=day) for day in days}
        enough = max(MINIMUM_POSITIVES, len(self.sample) / 2)
        return {day: x for day, x in found.items() if day == self.start or (x > 0).sum() >= enough}

    def require_enough(self, k: int) -> None:
        """Refuse a sample that is too short for `k`, where 0 stands for the block rule."""
        n = len(self.sample)
        if check_count(k, "k", minimum=0) == 0:
            needed, method = RULE_MINIMUM, "The block rule for k"
        else:
            needed, method = MINIMUM_POSITIVES, "This chapter"
        if n >= needed:
            return
        counts = "; ".join(f"{words}: {num(count)}" for words, count in self._steps())
        found = f"these data leave {n} ({counts})" if self.has_dates else f"the file has {n}"
        raise InputError(
            f"{method} needs at least {needed} values, but {found}. {self._advice(needed)}"
        )

    def _steps(self) -> list[tuple[str, int]]:
        steps = [("as read", self._read)]
        if not self.has_dates:
            return steps
        if self._years:
            steps.append((f"years {self._years[0]} to {self._years[-1]}", len(self.series)))
        if self.is_daily:
            daily = "one value a day"
        elif self.time_of_day is None:
            daily = f"daily means that cover at least {self.min_hours:g} of 24 hours"
        else:
            daily = f"the value at {self.time_of_day} each day"
        steps.append((daily, len(self.daily)))
        if not self.whole_year:
            names = listing(MONTHS[month - 1] for month in self.months)
            steps.append((f"in {names}", len(self.seasonal)))
        if self.every > 1:
            steps.append((f"one day in {self.every} from day {self.start}", len(self.sample)))
        return steps

    def _advice(self, needed: int) -> str:
        """Name changes that are sure to give enough values, since each one has been tried."""
        ways, options = [], self._looser_settings()
        if change := next((option for option in options if option[1] >= needed), None):
            ways.append(f"{change[0]}, which leaves {change[1]} values")
        options.insert(0, ("", len(self.sample)))
        change = next((option for option in options if option[1] >= MINIMUM_POSITIVES), None)
        if change and change[1] < needed:
            flags = f"{change[0]} -p k {max(FIRST_K, change[1] // 10)}".strip()
            ways.append(f"{flags}, which sets k by hand for a rough answer from {change[1]} values")
        more = "Widen -p years" if len(self.series) < self._read else "Give a longer series"
        if not ways:
            return f"{more}: no other parameter leaves enough values."
        advice = f"{more}, or add {'; or '.join(ways)}."
        if "min_hours" in advice:
            advice += " A low min_hours lets a few hours stand for a day, which inflates extremes."
        return advice

    def _looser_settings(self) -> list[tuple[str, int]]:
        """Arguments that keep more values, with the size that each gives; the mildest first."""
        if not self.has_dates:
            return []
        dailies = {"": self.daily}
        if not self.is_daily:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                dailies |= self._looser_dailies()
        seasons = {"": self.months} | ({} if self.whole_year else {'-p months ""': range(1, 13)})
        spacings = [every for every in (3, 2, 1) if every < self.every]
        options = []
        for (first, daily), (second, months) in product(dailies.items(), seasons.items()):
            seasonal = timeseries.season(daily, months)
            for every in [self.every, *spacings]:
                start = self.start if self.start <= every else 1
                flags = [first, second, f"-p every {every}" * (every != self.every)]
                flags.append("-p start 1" * (start != self.start))
                if any(flags):
                    size = len(timeseries.thin(seasonal, every=every, start=start))
                    options.append((" ".join(filter(None, flags)), size))
        return options

    def _looser_dailies(self) -> dict[str, pd.Series]:
        if self.time_of_day is None:
            return {
                f"-p min_hours {hours}": timeseries.daily_mean(self.series, min_hours=hours)
                for hours in (12, 1)
                if hours < self.min_hours
            }
        commonest = self.series.index.strftime("%H:%M").value_counts().index[0]
        daily = timeseries.daily_value(self.series, time_of_day=commonest)
        return {f"-p time_of_day {commonest}": daily}


def _in_years(series: pd.Series, years: Sequence[int]) -> pd.Series:
    if len(years) > 2 or years[0] > years[-1]:
        raise InputError(f"years takes the first and last year, such as 2015,2021, not {years}.")
    year = series.index.year
    kept = series[(year >= years[0]) & (year <= years[-1])]
    if kept.empty:
        raise InputError(f"The data run from {year.min()} to {year.max()}: change -p years.")
    return kept
