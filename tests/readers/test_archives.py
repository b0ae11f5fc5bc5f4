"""Which members of an archive are one recording."""

from datetime import datetime
from pathlib import Path

import pytest

from hypolib import InputError, read_ecg
from hypolib.readers.ecg import separate_recordings
from hypolib.readers.identity import ecg_files
from hypolib.readers.reporting import NeedsStart, NeedsTimezone

WATCH = (Path(__file__).with_name("samples") / "ecg/apple_watch_en.csv").read_text("utf-8")


@pytest.fixture
def two_edfs(write_edf, write_zip):
    def two_edfs(*names, second=datetime(2024, 2, 17, 23, 0, 10)):
        return write_zip(dict(zip(names, [write_edf("a.edf"), write_edf("b.edf", second)], strict=True)))

    return two_edfs


@pytest.mark.parametrize("second", ["ecg_2024-03-20.csv", "ecg_2024-02-17_1.csv"])
def test_each_spot_recording_has_its_own_path(write_zip, second):
    names = [f"export/electrocardiograms/{name}" for name in ("ecg_2024-02-17.csv", second)]
    later = WATCH.replace("Date,202", "Date,203")
    path = write_zip({"export/export.xml": "<HealthData/>", names[0]: WATCH, names[1]: later})
    assert separate_recordings(path) == [path / name for name in names]
    assert len(read_ecg(path / names[1]).signal) == 40
    assert ecg_files(path.parent) == [path]


def test_parts_that_follow_on_stay_one_recording(two_edfs, write_edf):
    path = two_edfs("20240217_230000.edf", "20240217_230010.edf")
    assert separate_recordings(path) == [path] and len(read_ecg(path).signal) == 4000
    assert separate_recordings(alone := write_edf()) == [alone]


@pytest.mark.parametrize(
    "name",
    [
        "2024-02-17_10{}.edf",
        "2024-02-17_0{}.edf",
        "20240217_100{}.edf",
        "2024-02-17/{}.edf",
        "{}/2024-02-17.edf",
    ],
)
def test_a_number_that_is_not_the_start_may_be_a_person(two_edfs, name):
    path = two_edfs(name.format(1), name.format(2))
    with pytest.raises(InputError, match="different people"):
        read_ecg(path)
    assert len(separate_recordings(path)) == 2


def test_a_number_that_is_the_start_is_a_time(two_edfs):
    path = two_edfs("2024-02-17_2300.edf", "2024-02-17_2301.edf", second=datetime(2024, 2, 17, 23, 1))
    assert len(read_ecg(path).signal) == 70 * 200


def test_a_missing_start_or_zone_has_its_own_error(samples):
    with pytest.raises(NeedsStart):
        read_ecg(samples / "movesense_showcase.csv")
    with pytest.raises(NeedsTimezone):
        read_ecg(samples / "polar_ecglogger.csv")
