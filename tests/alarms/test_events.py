"""Nights are written a character a window: L is low, a dot normal, ? unknown and a space a missing row."""

import numpy as np
import pytest

from hypolib.alarms.events import find_alarms, find_episodes, score_alarms


def night(text, step=5):
    cells = np.array(list(text))
    present = cells != " "
    return cells[present] == "L", cells[present] != "?", step * np.flatnonzero(present).astype(float), step


@pytest.mark.parametrize(
    ("text", "episodes"),
    [
        ("..LL..", []),
        ("..LLL..", [(2, 4)]),
        ("LL.LL.LL", []),
        ("LLL..L...", [(0, 5)]),
        ("LLL...LLL", [(0, 2), (6, 8)]),
        ("LLL...LL", [(0, 2)]),
        ("LL?LL", []),
        ("LL LL", []),
        ("LLL??L", [(0, 5)]),
        ("LLL    LLL", [(0, 2), (3, 5)]),
    ],
)
def test_an_episode_takes_15_minutes_to_start_and_to_end(text, episodes):
    assert find_episodes(*night(text)) == episodes


def test_episodes_are_measured_in_minutes_not_windows():
    assert find_episodes(*night(".L.L", step=15)) == [(1, 1), (3, 3)]
    assert find_episodes(*night("L" * 14, step=1)) == []


def test_an_alarm_needs_calls_in_a_row_with_no_gap():
    called, _, minutes, step = night("L.LLL.L L.LL")
    assert find_alarms(called, minutes, step, 2) == [(3, 4), (10, 10)]
    assert find_alarms(called, minutes, step, 3) == [(4, 4)]


@pytest.mark.parametrize(
    ("calls", "caught", "delay_min", "unverified"),
    [
        ("........LLLL........", 1, 10, 0),
        ("LL........LL........", 1, 20, 0),
        (".....LLLLLL.........", 1, 0, 0),
        ("LLLLLLLLLLLLLLLLLLLL", 1, 0, 0),
        ("............LL....LL", 0, 0, 1),
        ("....................", 0, 0, 0),
    ],
)
def test_alarms_against_one_episode(calls, caught, delay_min, unverified):
    low, known, minutes, step = night("........LLLL......??")
    alarms = find_alarms(night(calls)[0], minutes, step, 2)
    assert list(score_alarms(alarms, low, known, minutes, step).values()) == [
        1,
        caught,
        delay_min,
        unverified,
    ]


def test_the_delay_is_to_the_first_of_an_episodes_alarms():
    low, minutes = np.ones(10, dtype=bool), 5.0 * np.arange(10)
    counts = score_alarms([(1, 2), (6, 7)], low, low, minutes, 5)
    assert (counts["caught"], counts["total_delay_min"]) == (1, 10)
