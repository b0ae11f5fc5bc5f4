"""Each kind of export, and the choice of the lead and the clock."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, InputWarning, read_ecg
from hypolib.readers.ecg import devices
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.identity import ecg_files

pytestmark = pytest.mark.filterwarnings("error::hypolib.InputWarning")
SAMPLES = Path(__file__).with_name("samples") / "ecg"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text("utf-8"))
START = "2024-02-17 23:10:05"


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("name", EXPECTED)
def test_every_sample(write_zip, name, zipped):
    case, path = EXPECTED[name], SAMPLES / name
    if zipped:
        path = write_zip({f"night/{file.name}": file for file in SAMPLES.glob(f"{path.stem}.*")})
    if "error_mentions" in case:
        with pytest.raises(InputError, match=f"(?i){case['error_mentions']}"):
            read_ecg(path)
        return
    ecg, start = read_ecg(path, **case.get("options", {})), pd.Timestamp(case["start"])
    assert (ecg.fs, len(ecg.signal)) == (pytest.approx(case["sampling_rate_hz"]), case["n_samples"])
    assert abs(ecg.start - start).total_seconds() <= case.get("start_tolerance_s", 0)
    assert ecg.start.utcoffset() == start.utcoffset()
    np.testing.assert_allclose(ecg.signal[: len(case["first_samples"])], case["first_samples"], atol=1e-9)


@pytest.mark.parametrize(
    "label",
    ["Pleth", "PPG_green", "EEG Fpz-Cz", "Fp1", "C3-M2", "EEG lead 1", "ABP", "Resp", "lead_off", "ECG HR"],
)
def test_a_lone_signal_that_is_no_ecg_must_be_asked_for(label):
    with pytest.raises(InputError, match="channel"):
        choose_lead([label], None, "file")
    assert choose_lead([label], label, "file") == 0


@pytest.mark.parametrize(
    ("labels", "lead"),
    [
        ([""], 0),
        (["ch1"], 0),
        (["Signal 0"], 0),
        (["lead_off", "value"], 1),
        (["LeadOff", "ecg_quality", "ECG status", "ECG"], 3),
        (["EEG Fp1-REF", "EEG EKG1-REF"], 1),
        (["ECG RESP", "V5", "MLII"], 2),
    ],
)
def test_the_lead_among_labels(labels, lead):
    assert choose_lead(labels, None, "file") == lead


def test_an_unknown_label_is_used_with_a_warning():
    with pytest.warns(InputWarning, match="not labelled as ECG"):
        assert choose_lead(["Sonde"], None, "file") == 0


def test_a_column_of_flags_gives_way_whatever_its_name(write):
    text = "ecg_a,ecg_b\n" + "".join(f"{i % 2},{i * 3}\n" for i in range(30))
    assert read_ecg(write(text), fs=250, start=START).signal[2] == 6


def test_shimmer_leads_go_by_their_usual_names():
    assert read_ecg(SAMPLES / "shimmer_consensys.csv", channel="I", timezone="UTC").signal[0] == -0.0062


@pytest.mark.parametrize("clock", ["2024-02-17 {}:00:00.00{}", "17082{}000.00{}"])
def test_several_clocks_are_chosen_by_name_or_refused(write, clock):
    rows = "".join(f"{clock.format(23, ms)},{clock.format(20, ms)},1\n" for ms in (0, 4, 8))
    both = read_ecg(write("received_time,time,ecg\n" + rows), timezone="UTC")
    alone = read_ecg(
        write("time,ecg\n" + "".join(row.split(",", 1)[1] for row in rows.splitlines(True))), timezone="UTC"
    )
    assert both.start == alone.start
    with pytest.raises(InputError, match="disagree.*start="):
        read_ecg(write("time_a,time_b,ecg\n" + rows), timezone="UTC")
    assert read_ecg(write("time_a,time_b,ecg\n" + rows), start=START).fs == 250


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        (b"00.00.0023.10.05", None),
        (b"17.02.2423.10.75", None),
        (b"31.02.2423.10.05", None),
        (b"\0" * 16, None),
        (b"17.02.99 3:10:05", "1999-02-17 03:10:05"),
    ],
)
def test_odd_edf_dates(write, fields, start):
    data = (SAMPLES / "edf_decimal_comma.edf").read_bytes()
    path = write(data[:168] + fields + data[184:], "odd.edf")
    assert read_ecg(path, start=START).signal[0] == pytest.approx(-12.3)
    if start:
        assert read_ecg(path).start == pd.Timestamp(start)
    else:
        with pytest.raises(InputError, match=r"date or time in its header.*start="):
            read_ecg(path)


def test_edf_padded_with_nul(write):
    data = (SAMPLES / "edf_decimal_comma.edf").read_bytes()
    header = data[:512].replace(b"1       1   ", b"1,0     1   ").replace(b" ", b"\0")
    ecg = read_ecg(write(header + data[512:], "nul.edf"))
    assert (ecg.fs, ecg.start, ecg.signal[0]) == (250, pd.Timestamp(START), pytest.approx(-12.3))


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("r.mat 2 360 4 05-May-2020 09:49:17", "2020-05-05 09:49:17"),
        ("r 2 360,0 4 2014-05-08 05:05:15", "2014-05-08 05:05:15"),
        ("r 2 360/1000(0) 4 5:05:15 8/5/2014", "2014-05-08 05:05:15"),
        ("r 2 360 4 12:00:00 1989", None),
        ("r 2 360 4 25:61:00 00/00/0000", None),
    ],
)
def test_odd_wfdb_first_lines(wfdb_record, line, start):
    wfdb_record.write_text(
        line + "\n" + wfdb_record.read_text().partition("\n")[2].replace(" 200 ", " 200,0 ")
    )
    ecg = read_ecg(wfdb_record, start=None if start else START)
    assert (ecg.fs, ecg.start, ecg.signal[0]) == (360, pd.Timestamp(start or START), 2)
    if not start:
        with pytest.raises(InputError, match="date or time in its header"):
            read_ecg(wfdb_record)


@pytest.mark.parametrize("declared", [3, 6, 0])
def test_ishne(write_ishne, declared):
    ecg = read_ecg(write_ishne(declared=declared))
    np.testing.assert_array_equal(ecg.signal, [1, np.nan, -2])
    assert (ecg.fs, ecg.start) == (200, pd.Timestamp(START))
    assert list(read_ecg(write_ishne(), channel="V1").signal) == [1, 2, 0]


def test_ishne_faults_name_nobody(write_ishne, write):
    whole, messages = write_ishne().read_bytes(), []
    for data, cause in (
        (whole[:-12], "cut short"),
        (whole[:90], "cut short"),
        (write_ishne(day=-9).read_bytes(), "start="),
    ):
        with pytest.raises(InputError, match=cause) as refusal:
            read_ecg(write(data, "holter.ecg"))
        messages.append(str(refusal.value).partition("holter.ecg")[2])
    with pytest.warns(InputWarning, match="checksum") as caught:
        read_ecg(write(whole.replace(b"ID-777", b"ID-778"), "holter.ecg"))
    messages.append(str(caught[0].message).partition("holter.ecg")[2])
    assert not any(word in " ".join(messages) for word in ("Sample", "Person", "ID-", "1961"))


def test_the_real_holter_and_chest_strap(reference_data):
    file = reference_data / "holter/holter.ecg"
    ecg = read_ecg(file, channel=2)
    assert (ecg.fs, ecg.start) == (128, pd.Timestamp("2024-02-17 10:05"))
    np.testing.assert_allclose(ecg.signal, np.fromfile(file, "<i2", offset=522)[2::3] * 2441e-6)
    file = reference_data / "polar_h10/ecg.csv"
    strap = read_ecg(file, timezone="UTC")
    np.testing.assert_allclose(strap.signal, pd.read_csv(file).ecg)
    assert strap.fs == pytest.approx(130, abs=0.2)


def test_apple_watch_at_greenwich_and_through_a_spreadsheet(write):
    text = (SAMPLES / "apple_watch_de.csv").read_text("utf-8").replace("+0100", "+0000")
    ecg = read_ecg(write(text.replace(",", ";"), encoding="cp1252"))
    assert (ecg.start, ecg.fs, ecg.signal[0]) == (pd.Timestamp("2023-11-21 01:03Z"), 511.562, -12.263)


def test_opensignals_picks_the_ecg_of_two_devices_and_keeps_lost_samples(write):
    def device(position, sensor):
        about = {"sampling rate": 100, "date": "2024-2-17", "time": "23:10:5.0", "position": position}
        return about | {"sensor": [sensor], "label": ["A1"], "column": ["nSeq", "A1"]}

    header = json.dumps({"b": device(1, "ECGBIT"), "a": device(0, "EDA")})
    rows = "".join(f"{i % 16}\t7\t{i % 16}\t{i}\n" for i in range(40) if i not in (15, 16, 17))
    ecg = read_ecg(write(f"# OpenSignals Text File Format\n# {header}\n# EndOfHeader\n{rows}", "two.txt"))
    np.testing.assert_array_equal(ecg.signal, np.r_[0:15, [np.nan] * 3, 18:40])


def test_movesense_packets_with_a_gap_and_a_clock(write):
    sync = {"TimeDetailed": {"utcTime": 1_708_211_400_000_000, "relativeTime": 2000}}
    packets = [
        {"MeasECG": {"Timestamp": 7000 + 16 * i, "Samples": [2 * i, 2 * i + 1]}} for i in (0, 1, 2, 3, 5, 6)
    ]
    ecg = read_ecg(write(json.dumps({"Samples": [sync, *packets]}, indent=1), "log.json"), timezone="UTC")
    np.testing.assert_array_equal(ecg.signal, np.r_[0:8, np.nan, np.nan, 10:14])
    assert (ecg.fs, ecg.start) == (125, pd.Timestamp(START, tz="UTC"))


def test_packets_among_other_sensors_and_cut_short(write):
    lines = (SAMPLES / "polar_recorder_packets.jsonl").read_text().splitlines(keepends=True)
    other = '{"phoneTimestamp": 1, "dataType": "ACC", "data": [{"x": 1, "timeStamp": 2}]}\n'
    with pytest.warns(InputWarning, match="last line"):
        ecg = read_ecg(write(other + other.join(lines)[:-50], "a.jsonl"), timezone="UTC")
    assert len(ecg.signal) == 40
    with pytest.raises(InputError, match="line 2: not valid JSON"):
        read_ecg(write(lines[0] + lines[1][:50] + "\n" + lines[2], "a.jsonl"), timezone="UTC")


@pytest.mark.parametrize("padding", ["", "\n"])
def test_an_entry_is_all_that_a_new_device_needs(write, monkeypatch, padding):
    entry = devices.Columns(name="Example", named=("^patch us$", "^pa$"), lead="^pa$", ticks="^patch us$")
    monkeypatch.setattr(devices, "COLUMNS", (entry,))
    ecg = read_ecg(write(f"Pa,Patch (us)\n5,0\n{padding}7,4000\n6,8000\n"), start=START)
    assert (list(ecg.signal), ecg.fs) == ([5, 7, 6], 250)


def test_a_null_in_a_packet_is_a_missing_sample(write):
    text = (SAMPLES / "polar_recorder_packets.jsonl").read_text().replace("-12,", "null,", 1)
    ecg = read_ecg(write("// exported\n" + text, "a.jsonl"), timezone="UTC")
    np.testing.assert_array_equal(ecg.signal[:3], [np.nan, 0, 11])


def test_a_date_of_birth_is_never_taken_for_a_sample(write):
    ecg = read_ecg(write("time,ecg\nDate of birth,25.12.1961\n0,2\n0.004,4\n0.008,5\n"), start=START)
    assert list(ecg.signal) == [2, 4, 5]


@pytest.mark.filterwarnings("ignore:.*no sign of ECG")
def test_every_sample_is_found_in_a_folder_and_in_an_archive(write_zip, tmp_path):
    assert {file.name for file in ecg_files(SAMPLES)} >= set(EXPECTED)
    archive = write_zip({"a.csv": SAMPLES / "apple_watch_de.csv"})
    write_zip({"a.csv": "time,glucose (mg/dL)\n2024-02-17 23:00,90\n"}, "glucose.zip")
    assert ecg_files(tmp_path) == [archive]
