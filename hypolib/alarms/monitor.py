"""A saved model on an ECG that is still arriving."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hypolib.alarms.detection import check_model, judge, setting
from hypolib.cohort.inputs import BASELINE_WINDOWS, add_inputs, check_time_zero
from hypolib.cohort.recording import timed_rows
from hypolib.cohort.timeline import place_in_night
from hypolib.ecg import Measurer, Window
from hypolib.errors import InputError
from hypolib.models import Detector
from hypolib.readers.options import checked
from hypolib.readers.tables.clocks import moments
from hypolib.readers.tables.dates import one_timestamp

CLOCK_CHANGE = pd.Timedelta(hours=1)


class Monitor:
    """Takes one lead in pieces of any size, and answers for each window as it ends.

    Its rows are those that `detect` gives for the same signal, however that is cut. It holds one window's samples
    and about one night's measurements, and each night starts a new baseline.

    Parameters
    ----------
    model : Detector
        From `load` or `detector`, fitted on a table from `prepare`, with inputs that an ECG gives.
    fs : float
        The sampling rate in Hz.
    start : str or datetime
        When the first sample was taken, such as "2024-02-17 23:10". Time is then counted in samples.
    timezone : str or tzinfo, optional
        The wearer's, if `start` has none. It keeps the hours of the night right across a clock change.
    night : (str, str), optional
        The hours to score, in place of the model's.

    Examples
    --------
    >>> import hypolib
    >>> rows = hypolib.prepare(hypolib.simulate_table(4))
    >>> model = hypolib.detector("logistic").fit(rows[["hr", "qtc"]], rows["hypo"])
    >>> monitor = hypolib.Monitor(model, fs=100, start="2024-02-17 23:10")
    >>> monitor.push([0.0] * 30_000)[["state", "reason"]]  # five minutes of a loose lead
          state reason
    0  no cover   flat
    """

    def __init__(
        self,
        model: Detector,
        *,
        fs: float,
        start: str | datetime,
        timezone: str | tzinfo | None = None,
        night: Sequence[str] | None = None,
    ) -> None:
        check_model(model)
        options = checked({"start": start, "timezone": timezone or getattr(start, "tzinfo", None)})
        if options.start is None:
            raise InputError("start must say when the first sample was taken, such as '2024-02-17 23:10'.")
        self.model = model
        self.start = moments(one_timestamp(options.start, "start", None), options.timezone, "start")[0]
        if pd.isna(self.start):
            raise InputError(
                "The clocks skipped or repeated that start. Give its offset, like '02:30+02:00'."
            )
        self.night = night or setting(model, "night")
        self._measurer = Measurer(fs, setting(model, "window_s"))
        self.fs, self.window_s = self._measurer.fs, self._measurer.window_s
        self._tonight: list[dict[str, Any]] = []
        self._finished = False
        # A trial window refuses at once, not five minutes in, a model whose inputs an ECG cannot give.
        trial = Measurer(fs, self.window_s)
        trial.push([np.nan])
        self._nothing = self._answer(trial.finish())[:0]
        self._tonight = []

    def push(self, samples: ArrayLike) -> pd.DataFrame:
        """Take the next samples, with NaN for each one lost, and return a row for each window that they finish."""
        if self._finished:
            raise InputError("This monitor has finished. Make a new one, with the new signal's start.")
        windows = self._measurer.push(samples)
        return self._answer(windows) if windows else self._nothing.copy(deep=False)

    def finish(self) -> pd.DataFrame:
        """End the signal, and return the row of the window that was under way, if there was one."""
        windows, self._finished = self._measurer.finish(), True
        return self._answer(windows) if windows else self._nothing.copy(deep=False)

    def _answer(self, ended: list[Window]) -> pd.DataFrame:
        """Judge tonight's windows afresh, as `detect` would, and return the new ones."""
        known, measured = len(self._tonight), self._tonight + [window.row for window in ended]
        windows = timed_rows(pd.DataFrame(measured), self.start, window_s=self.window_s).assign(patient="")
        windows.attrs["window_s"] = self.window_s
        date, _, at_night = place_in_night(windows["time"], self.night)
        baseline = setting(self.model, "baseline")
        rows = add_inputs(windows.assign(night=date)[at_night], setting(self.model, "correction"), baseline)
        if baseline == "first":
            usable = rows[rows["usable"]]
            settled = usable["night"][usable.groupby("night").cumcount() == BASELINE_WINDOWS].loc[known:]
            if len(settled):
                check_time_zero(rows[rows["night"].isin(settled)])
        # When the clocks go back, the night that has just ended may go on.
        earliest = place_in_night(windows["time"][-1:] - CLOCK_CHANGE, self.night)[0].iloc[0]
        self._tonight = [measured[i] for i in np.flatnonzero(at_night & (date >= earliest))]
        answers = judge(self.model, windows, rows, known)
        answers.index = pd.Index([round(window.row["start_s"] / self.window_s) for window in ended])
        return answers
