"""The clock against a model of a source, in simulated time. Each sample's value is the time it was taken."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib.cli.clock import AHEAD, BEHIND, STALLED, Clock

FS, WINDOW_S, STALL_S = 10, 300, 5


def source(seconds, drift=0.0, burst_s=1, outages=()):
    """For each second: the time, the samples delivered, and whether the link is up and has caught up.

    An outage is (its start, its length, the seconds that the device can hold, the speed of the link afterwards).
    """
    held, made, speed, was_down = deque(), 0, np.inf, False
    for now in range(1, seconds + 1):
        while (taken := made / (FS * (1 + drift))) < now:
            held.append(taken)
            made += 1
        down = [outage for outage in outages if outage[0] < now <= outage[0] + outage[1]]
        for _, _, holds_s, speed in down:  # noqa: B007
            while held and held[0] < now - holds_s:
                held.popleft()
        room = 0 if down or now % burst_s else 1 if was_down else np.ceil(speed * burst_s * FS)
        was_down = bool(down) or (was_down and not room)
        sent = [held.popleft() for _ in range(int(min(room, len(held))))]
        yield now, np.array(sent), not down and (not held or held[0] > now - burst_s - 1)


def windows_of(script, dated=False):
    """Each window's time of release, samples and fault."""
    clock = Clock(FS, WINDOW_S, STALL_S, 0, dated)
    return [(now, *window) for now, samples, *_ in script for window in clock.take(samples, now)]


OUTAGES = st.tuples(
    st.integers(300, 3000),
    st.integers(1, 40) | st.integers(1, 1500),
    st.sampled_from([0, 20, 200, 10_000]),
    st.sampled_from([1.15, 1.5, 3, 50, np.inf]),
)


@settings(max_examples=60)
@given(st.floats(-0.005, 0.005), st.integers(1, 4), st.lists(OUTAGES, max_size=4))
def test_windows_end_on_time_hold_only_their_own_ecg_and_recover(drift, burst_s, outages):
    script = list(source(4800, drift, burst_s, outages))
    windows = windows_of(script)
    assert [now for now, _, _ in windows] == list(range(WINDOW_S, 4801, WINDOW_S))
    for end, samples, fault in windows:
        taken = samples[~np.isnan(samples)]
        assert len(samples) == FS * WINDOW_S and (np.diff(taken) > 0).all()
        if len(taken) >= len(samples) / 2:  # enough to be scored
            assert not fault and end - WINDOW_S - 20 <= taken[0] and taken[-1] <= end
            assert any(len(sent) for _, sent, _ in script[end - STALL_S - 1 : end])
        if all(well for _, _, well in script[max(0, end - WINDOW_S - 10) : end]):
            assert len(taken) >= 0.97 * len(samples)


@pytest.mark.parametrize("drift", [-0.005, 0.005])
def test_a_drifting_device_is_covered_all_night_and_on_time(drift):
    windows = windows_of(source(8 * 3600, drift))
    assert len(windows) == 96 and not any(fault for _, _, fault in windows)
    assert windows[-1][1][-1] == pytest.approx(8 * 3600, abs=1.2)


def test_a_backlog_that_opens_with_one_sample_is_not_taken_for_new():
    windows = windows_of(source(2400, outages=[(400, 1200, 10_000, np.inf)]))
    assert [fault for _, _, fault in windows] == ["", *[STALLED] * 4, AHEAD, "", ""]
    assert np.nanmin(windows[6][1]) == pytest.approx(1800, abs=1.2)


def test_a_slow_backlog_that_only_just_fills_a_window_is_not_taken_for_new():
    windows = windows_of(source(1800, outages=[(400, 1200, 10_000, 1.5)]))  # 300 s of ECG in the last 200 s
    assert windows[-1][2] == AHEAD


@pytest.mark.parametrize(("holds_s", "kept_s"), [(0, 240), (100, 300)], ids=["lost", "late"])
def test_a_stall_inside_a_window_costs_only_what_was_lost(holds_s, kept_s):
    _, samples, fault = windows_of(source(600, outages=[(400, 60, holds_s, np.inf)]))[1]
    assert not fault and np.isfinite(samples).sum() == pytest.approx(kept_s * FS, abs=2)
    assert np.nanmax(np.diff(samples)) < 1.5 / FS  # no beat can be timed across the loss


@pytest.mark.parametrize(("drift", "fault"), [(1, AHEAD), (0.04, AHEAD), (-0.04, BEHIND), (-0.4, BEHIND)])
def test_a_wrong_sampling_rate_is_never_measured(drift, fault):
    windows = windows_of(source(900, drift))
    assert [(found, np.isnan(samples).all()) for _, samples, found in windows] == [(fault, True)] * 3


def test_running_early_earns_no_credit_against_a_later_loss():
    script = [*source(3000, 0.009), *((now, np.empty(0)) for now in range(3001, 3301))]
    assert windows_of(script)[-1][::2] == (3300, STALLED)


@pytest.mark.parametrize(("dated", "speed"), [(True, 1.5), (True, 1000), (False, 1000)])
def test_a_replay_is_passed_on_whole_however_it_pauses(dated, speed):
    pieces = np.split(np.arange(12_000.0), 120)
    script = [(20 + 10 * i / speed + 5000 * (i > 60), piece) for i, piece in enumerate(pieces)]
    passed = np.concatenate([samples for _, samples, _ in windows_of(script, dated)])
    np.testing.assert_array_equal(passed, np.arange(12_000))


def test_with_a_start_the_first_window_opens_at_the_first_sample():
    script = [(now, np.empty(0)) for now in range(1000)]
    script += [(1000 + now, samples) for now, samples, _ in source(600)]
    assert [(now, fault) for now, _, fault in windows_of(script, dated=True)] == [(1300, ""), (1600, "")]
