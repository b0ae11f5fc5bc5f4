"""Damaged files are read or refused with an InputError, and nothing else. HYPOLIB_FUZZ sets how many."""

import os
import random
import re
import warnings
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from hypolib import InputError, InputWarning, read_cohort, read_ecg, read_glucose
from hypolib.readers import find_recordings

ROUNDS = int(os.environ.get("HYPOLIB_FUZZ", "12"))
SAMPLES = Path(__file__).with_name("samples")
TOKENS = (
    b'0 -1 1e400 nan 99999999999999999999 9999 0.0000001 " , ; : / . - Z +25:00 Low [ ] { } null * #'.split()
)
TOKENS += [b"", b"\0", b"\n", b"\t", b" ", b"\xff\xfe", "²٣".encode()]
ecg = partial(read_ecg, timezone="Europe/Berlin")


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(data), rng.choice([300, 1100, 10**6])) + 1)
        token, lines = rng.choice(TOKENS), data.splitlines(keepends=True)
        start, end = rng.choice([word.span() for word in re.finditer(rb"\w+", data[:5000])] or [(0, 0)])
        data = rng.choice(
            [
                data[:at],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + token + data[at:],
                data[:at] + token + data[at + len(token) :],
                data[:at] + data[at + rng.randrange(40) :],
                data[:start] + token + data[end:],
                data[:start] + bytes(rng.choices(b"0123456789", k=end - start)) + data[end:],
                b"".join(rng.choices(lines, k=len(lines))),
                b"".join(line for line in lines if rng.random() < 0.7),
            ]
        )
    return data


def survivors(path, read, original):
    """What `read` makes of each mutation that it does not refuse."""
    results = []
    for seed in range(ROUNDS):
        path.write_bytes(mutated(original, random.Random(f"{path.name} {seed}")))
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", InputWarning)
            try:
                results.append(read(path))
            except InputError as error:
                assert str(path.parent) in str(error), f"seed {seed}"
    return results


def assert_sound(signals):
    for signal in signals:
        assert len(signal.signal) and signal.fs > 0 and not np.isinf(signal.signal).any()


@pytest.mark.parametrize(
    "name", sorted(path.name for path in SAMPLES.glob("*_*.*") if re.match("care|d|l|n", path.name))
)
def test_glucose(tmp_path, name):
    zone = "America/New_York" if re.match("n|dexcom_dst", name) else None
    read = partial(read_glucose, timezone=zone, date="2024-02-17")
    for readings in survivors(tmp_path / name, read, (SAMPLES / name).read_bytes()):
        assert readings.time.is_monotonic_increasing and readings.time.is_unique
        assert readings.glucose_mmol_l.between(0.5, 50).all()


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("glucose/*_*.*")))
def test_glucose_apps(tmp_path, name):
    def read(path):
        content = path.read_bytes()
        if sum(content) % 3 == 0:  # as the second piece of a series
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr(f"cgm_1{path.suffix}", original)
                archive.writestr(f"cgm_2{path.suffix}", content)
        return read_glucose(path, timezone="America/Chicago")

    original = (SAMPLES / "glucose" / name).read_bytes()
    for readings in survivors(tmp_path / name, read, original):
        assert readings.time.is_monotonic_increasing and readings.time.is_unique
        assert readings.glucose_mmol_l.between(0.5, 50).all()


@pytest.mark.parametrize(
    "name", sorted(path.name for path in SAMPLES.glob("*_*.*") if re.match("2|[Pp]|m", path.name))
)
def test_ecg_tables(tmp_path, name):
    read = partial(ecg, start="2024-02-17 23:00" if name.startswith("move") else None)
    assert_sound(survivors(tmp_path / name, read, (SAMPLES / name).read_bytes()))


@pytest.mark.parametrize(
    "name",
    sorted(path.name for path in SAMPLES.glob("ecg/*_*") if path.suffix != ".edf" or "comma" in path.name),
)
def test_ecg_devices(tmp_path, name):
    read = partial(ecg, start="2024-02-17 23:00" if name.startswith("move") else None)
    assert_sound(survivors(tmp_path / name, read, (SAMPLES / "ecg" / name).read_bytes()))


def test_ishne(write_ishne):
    path = write_ishne()
    assert_sound(survivors(path, ecg, path.read_bytes()))


def test_ecg_in_an_archive(write_zip):
    path = write_zip({"a/2024_03_04_ECG.csv": SAMPLES / "2024_03_04-23_59_59_ECG.csv", "a/notes.txt": "none"})
    assert_sound(survivors(path, ecg, path.read_bytes()))


@pytest.mark.parametrize("kind", [b"EDF+C", b"EDF+D"])
def test_edf(write_edf, kind):
    path = write_edf(f"{kind.decode()}.edf")
    assert_sound(survivors(path, ecg, path.read_bytes().replace(b"EDF+C", kind)))


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_wfdb(wfdb_record, suffix):
    path = wfdb_record.with_suffix(suffix)
    assert_sound(survivors(path, ecg, path.read_bytes()))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((f"features_v1.{suffix}", None) for suffix in ("csv", "xlsx", "parquet")),
        (
            "theirs.csv",
            "id,time,glucose (mg/dL),hr,qt\n"
            + "".join(f"A,2024-02-17 23:0{i},9{i},60,400\n" for i in range(6)),
        ),
        (
            "HUPA0001P.csv",
            "time;glucose;heart_rate\n"
            + "".join(f"2018-06-13T18:{i}0:00;{90 + i * i};{60 + i * i}\n" for i in range(6)),
        ),
    ],
    ids=lambda value: str(value)[:19],
)
def test_cohort_tables(tmp_path, name, text):
    def read(path):
        return read_cohort(path.parent if name.startswith("HUPA") else path)

    for table in survivors(tmp_path / name, read, text.encode() if text else (SAMPLES / name).read_bytes()):
        assert table[["patient", "time", "glucose_mmol_l"]].notna().all(axis=None)


def test_manifest(tmp_path):
    for recordings in survivors(
        tmp_path / "manifest.csv", find_recordings, (SAMPLES / "study_v1/manifest.csv").read_bytes()
    ):
        assert recordings and all(recording.patient and recording.ecg for recording in recordings)
