"""The four rules that hold for every file, each on several kinds of file, and what they must leave alone."""

import json
import struct

import edfio
import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, InputWarning, read_ecg, read_glucose
from hypolib.readers.glucose import glucose_readings
from hypolib.readers.options import Options

pytestmark = pytest.mark.filterwarnings("error::hypolib.InputWarning")
START = "2024-02-17 23:10:05"
RNG = np.random.default_rng(0)
PLACES = np.arange(2000)
PHASE = PLACES % 210
ECG = np.round(900 * np.exp(-(((PHASE - 50) / 3) ** 2)) + 200 * np.exp(-(((PHASE - 120) / 14) ** 2)))
ECG += RNG.integers(-8, 9, 2000)
TIMES = pd.date_range("2024-02-17 22:00", periods=48, freq="5min")
MG_DL = np.round(120 + 40 * np.sin(np.arange(48) / 7))


@pytest.fixture
def csv(write):
    def csv(*tables, by=None, name="file.csv"):
        table = pd.concat(map(pd.DataFrame, tables))
        return write((table.sort_values(by, kind="stable") if by else table).to_csv(index=False), name)

    return csv


def assert_night(readings):
    assert list(readings.time) == list(TIMES)
    np.testing.assert_allclose(readings.glucose_mmol_l * 18.016, MG_DL)


def assert_ecg(ecg, signal=ECG, fs=250):
    np.testing.assert_array_equal(ecg.signal, signal)
    assert ecg.fs == pytest.approx(fs, rel=1e-3)


# One series is one person's one quantity.


@pytest.mark.parametrize("name", ["id", "USUBJID", "wer"])
@pytest.mark.parametrize("later", ["0s", "130s", "2h", "30D", "-30D"])
@pytest.mark.parametrize("by", [None, "time"])
def test_a_second_person_is_refused_or_left_out(csv, name, later, by):
    own = {name: "Anna", "time": TIMES, "glucose mg/dL": MG_DL}
    path = csv(
        own, {name: "Ben", "time": TIMES + pd.Timedelta(later), "glucose mg/dL": MG_DL[::-1] - 30}, by=by
    )
    with pytest.raises(InputError, match="patient.*series=") as refusal:
        read_glucose(path)
    assert "Anna" not in str(refusal.value)
    assert_night(read_glucose(path, series="anna"))
    assert_night(glucose_readings(path, Options(), "Anna"))


def test_rows_can_be_declared_one_series(csv):
    path = csv(
        {
            "run": ["a"] * 24 + ["b"] * 24,
            "time": TIMES.shift(-1, "D")[:24].append(TIMES[24:]),
            "bg mg/dL": MG_DL,
        }
    )
    with pytest.raises(InputError, match=r"column 1 sorts.*series='\*'"):
        read_glucose(path)
    assert len(read_glucose(path, series="*")) == 48


def test_other_columns_sort_nothing(csv):
    rng = np.random.default_rng(1)
    columns = {
        "id": np.arange(48),
        "trend": np.where(np.diff(MG_DL, prepend=0) > 0, "up", "down"),
        "range": np.where(MG_DL < 100, "low", "fine"),
        "noise": rng.integers(1, 3, 48),
        "arm": np.resize(["left", "right"], 48),
        "stage": np.repeat(["awake", "asleep"], 24),
    }
    assert_night(read_glucose(csv({"time": TIMES, "glucose mg/dL": MG_DL} | columns)))


def test_one_step_count_is_no_glucose(csv):
    def rows(own, other):
        steps = {"class": [other], "at": [TIMES[9] + pd.Timedelta("2min")], "value": [45]}
        return csv({"class": own, "at": TIMES, "value": MG_DL}, steps, by="at")

    assert_night(read_glucose(rows("GlucoseMeasurement", "StepCount"), unit="mg/dL"))
    with pytest.raises(InputError, match="column 1 sorts"):
        read_glucose(rows("G", "S"), unit="mg/dL")
    assert_night(read_glucose(rows("G", "S"), unit="mg/dL", series="G"))


@pytest.mark.parametrize("later", ["130s", "30D"])
def test_numbered_members_that_do_not_follow_on_may_be_people(write_zip, later):
    tables = {101: (TIMES, MG_DL), 102: (TIMES + pd.Timedelta(later), MG_DL - 35)}
    path = write_zip(
        {
            f"cgm_{n}.csv": pd.DataFrame({"time": t, "glucose mg/dL": v}).to_csv()
            for n, (t, v) in tables.items()
        }
    )
    with pytest.raises(InputError, match="not one series.*sheet="):
        read_glucose(path)
    assert_night(read_glucose(path, sheet="cgm_101"))


@pytest.mark.parametrize(
    ("name", "labels", "channel"),
    [
        ("lead", ("II", "I"), None),
        ("x", ("II", "V1"), None),
        ("lead", (2, 1), "2"),
        ("k", (7, 3), 7),
        ("id", "ab", "a"),
    ],
)
@pytest.mark.parametrize("by", [None, "time_s"])
def test_a_long_table_gives_one_lead(csv, name, labels, channel, by):
    parts = [
        {"time_s": PLACES / 250, name: n, "value": v} for n, v in zip(labels, (ECG, ECG // -2), strict=True)
    ]
    path = csv(*parts[::-1], by=by)
    assert_ecg(read_ecg(path, start=START, channel=channel))
    if channel:
        with pytest.raises(InputError, match="set channel"):
            read_ecg(path, start=START)


def test_a_label_s_spellings_are_one_label(csv):
    table = {"time_s": PLACES / 250, "source": np.resize(["ecg.", "ECG", "ECG"], 2000), "value": ECG}
    assert_ecg(read_ecg(csv(table), start=START))


def test_heart_rates_among_samples_are_left_out(csv):
    rates = {"time_s": np.arange(8) + 0.001, "source": "HR", "value": 66}
    assert_ecg(
        read_ecg(
            csv({"time_s": PLACES / 250, "source": "ECG", "value": ECG}, rates, by="time_s"), start=START
        )
    )


@pytest.mark.parametrize("tick", [1, 16, 250])
def test_flags_and_counters_sort_no_ecg(csv, tick):
    columns = {
        "seq": PLACES % 16,
        "r": PHASE == 50,
        "hr": 60 + PLACES // 500,
        "sleep": np.repeat(["I", "II"], 1000),
    }
    assert_ecg(read_ecg(csv({"time_ms": PLACES // tick * tick * 4, "ecg": ECG} | columns), start=START))


# A clock runs forward, once, in its own unit.


def packet_rows(order, size=20):
    return (np.array(order)[:, None] * size + np.arange(size)).ravel()


ORDERS = {
    "repeated": [*range(30), 29, *range(30, 70), 66, 67, *range(70, 100)],
    "repeated ": np.repeat(range(100), 2),
    "out of order": [1, 0, *range(2, 40), *range(41, 60), 40, *range(60, 100)],
}


@pytest.mark.parametrize("fault", ORDERS)
@pytest.mark.parametrize("layout", ["each row", "whole packet", "first row", "streamed", "json"])
def test_packets_are_taken_once_and_in_order(csv, write, fault, layout):
    rows = packet_rows(ORDERS[fault])
    ms = pd.Series(rows * 4 if layout in ("each row", "streamed") else rows // 20 * 80)
    path = csv(
        {
            "time" if layout == "streamed" else "t": ms.mask((rows % 20 > 0) & (layout == "first row")),
            "ecg": ECG[rows],
        }
    )
    if layout == "json":
        lines = [{"Timestamp": 80 * int(n), "Samples": list(ECG[packet_rows([n])])} for n in ORDERS[fault]]
        path = write("\n".join(map(json.dumps, lines)))
    with pytest.warns(InputWarning, match=fault.strip()):
        assert_ecg(read_ecg(path, start=START))


def test_a_repeat_and_a_swap_among_jittered_packets(csv):
    rows = packet_rows([*range(30), 29, 31, 30, *range(32, 100)])
    us = PLACES * 4000 + np.repeat(np.random.default_rng(2).integers(-5000, 5000, 100), 20)
    with pytest.warns(InputWarning):
        assert_ecg(read_ecg(csv({"time_us": us[rows], "ecg": ECG[rows]}), start=START))


def test_jitter_on_every_sample_sorts_nothing(csv):
    us = PLACES * 4000 + np.random.default_rng(3).integers(-4000, 4000, 2000)
    assert_ecg(read_ecg(csv({"time_us": us, "ecg": ECG}), start=START))


@pytest.mark.parametrize("unpacking_ms", [0.03, 0.3, 0.45])
def test_timestamps_taken_on_arrival(csv, unpacking_ms):
    late_ms = np.repeat(np.random.default_rng(4).integers(0, 15, 40), 50)
    ms = 1708211405000 + (PLACES // 50 * 50 + 49) * 4 + late_ms + np.floor(PLACES % 50 * unpacking_ms)
    elapsed = read_ecg(csv({"time": ms - ms[0], "ecg": ECG}), start=START)
    assert elapsed.fs == pytest.approx(250, rel=0.003)
    ecg = read_ecg(csv({"timestamp": ms.astype(int), "ecg": ECG}), timezone="UTC")
    assert (list(ecg.signal), ecg.fs) == (list(ECG), pytest.approx(250, rel=0.003))
    assert abs(ecg.start - pd.Timestamp(START, tz="UTC")) < pd.Timedelta("30ms")


@pytest.mark.parametrize(("back_s", "cause"), [(2, "restarted"), (5000, "restarted"), (43_200, "AM and PM")])
def test_a_step_back_is_refused_by_its_cause(csv, back_s, cause):
    with pytest.raises(InputError, match=f"line 1002: time runs back.*{cause}") as refusal:
        read_ecg(csv({"time_s": 50_000 + PLACES / 250 - back_s * (PLACES >= 1000), "ecg": ECG}), start=START)
    assert "timezone" not in str(refusal.value)


@pytest.mark.parametrize("back_s", [0.01, 0.4])
def test_a_small_step_back_is_reported_and_leaves_the_rate(csv, back_s):
    with pytest.warns(InputWarning, match="line 1002: time runs back"):
        assert_ecg(
            read_ecg(csv({"time_s": PLACES / 250 - back_s * (PLACES >= 1000), "ecg": ECG}), start=START)
        )


@pytest.mark.parametrize("back", ["7min", "2h", "3h50min", "400D"])
def test_a_glucose_clock_that_goes_back_is_reported(csv, back):
    again = {"time": TIMES[-1] - pd.Timedelta(back) + (TIMES - TIMES[0]), "glucose mg/dL": 60}
    path = csv({"time": TIMES, "glucose mg/dL": MG_DL}, again)
    reported, kind = (pytest.raises, InputError) if "h" in back else (pytest.warns, InputWarning)
    with reported(kind, match="line 50.*back"):
        read_glucose(path)


def test_clocks_that_hide_a_step_back(csv):
    own = {"time": TIMES, "glucose mg/dL": MG_DL}
    with pytest.warns(InputWarning, match="zigzags"):
        read_glucose(csv(own, {"time": TIMES[20:30] + pd.Timedelta("3s"), "glucose mg/dL": 50}, by="time"))
    with pytest.raises(InputError, match="AM and PM"):
        read_glucose(csv(own | {"time": TIMES.shift(-12, "h").strftime("%Y-%m-%d %I:%M")}))
    with pytest.warns(InputWarning, match="line 4: time runs back.*next day"):
        read_glucose(csv({"time": ["23:00", "23:30", "20:00", "20:30"], "bg mg/dL": 90}), date="2024-02-17")


def test_a_wild_timestamp_is_not_sorted_to_the_front(csv):
    with pytest.raises(InputError, match="line 902: time runs back"):
        read_ecg(csv({"time_s": np.where(PLACES == 900, 0, 3000 + PLACES / 250), "ecg": ECG}), start=START)


@pytest.mark.parametrize(
    ("name", "unit_s"), [("Time (min)", 60), ("t [h]", 3600), ("Zeit (Sekunden)", 1), ("minutes", 60)]
)
def test_a_stated_unit_is_honoured(csv, name, unit_s):
    assert_ecg(read_ecg(csv({name: PLACES / 250 / unit_s, "ecg": ECG}), start=START))


def test_a_hole_in_an_unnamed_clock(write):
    text = "".join(f"{'' if i == 90 else i / 250},{value}\n" for i, value in enumerate(ECG))
    assert_ecg(read_ecg(write(text), start=START))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y:%m:%d:%H:%M",
        "%Y:%m:%d %H:%M:%S",
        "%d%b%Y:%H:%M:%S",
        "%d%b%y:%H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
        "%Y-%m-%d,%I:%M,%p",
    ],
)
def test_spellings_of_a_time(write, spelling):
    rows = "".join(
        f"{time.strftime(spelling).upper()},{value}\n" for time, value in zip(TIMES, MG_DL, strict=True)
    )
    header = "date,time,half" if "%p" in spelling else "time"
    assert_night(read_glucose(write(f"{header},glucose mg/dL\n{rows}")))


@pytest.mark.parametrize("clock", ["1:03:00 PM", "1:03:00\u202fp.m.", "午後1:03:00"])
def test_a_watch_s_twelve_hour_clock(samples, write, clock):
    text = (samples / "ecg/apple_watch_en.csv").read_text("utf-8").replace("01:03:00", clock)
    assert read_ecg(write(text)).start == pd.Timestamp("2023-11-21 13:03-05:00")


def test_an_edf_s_own_date_stands_in_for_a_foreign_month(write_edf, write):
    data = write_edf().read_bytes().replace(b"17-FEB-2024", b"17-FEV-2024")
    assert read_ecg(write(data, "a.edf")).start == pd.Timestamp("2024-02-17 23:00")


# A file is believed as far as it holds.


@pytest.mark.parametrize(
    ("change", "count", "said"), [(-500, 1600, "cut short"), (3, 2000, "padding"), (4000, 2000, "padding")]
)
def test_a_short_or_padded_edf(write_edf, write, change, count, said):
    whole = write_edf().read_bytes()
    with pytest.warns(InputWarning, match=said):
        ecg = read_ecg(write(whole.ljust(len(whole) + change, b"\0")[: len(whole) + change], "a.edf"))
    np.testing.assert_allclose(ecg.signal, np.linspace(-1, 1, 2000)[:count], atol=1e-4)


def test_a_short_holter_wfdb_record_or_table(write_ishne, wfdb_record, write):
    wfdb_record.write_text(wfdb_record.read_text().replace("360 4", "360 4000"))
    for path, signal in (
        (write(write_ishne().read_bytes()[:-3], "a.ecg"), [1, np.nan]),
        (wfdb_record, [2, 3, np.nan, 1]),
        (write("t,ecg\n0,5\n4,6\n8,7\n1", "general.csv"), [5, 6, 7]),
        (write("time,ecg\n1000,5\n1004,6\n1008,7\n1012,8\n10", "streamed.csv"), [5, 6, 7, 8]),
    ):
        with pytest.warns(InputWarning, match="cut short"):
            np.testing.assert_array_equal(read_ecg(path, start=START).signal, signal)


def test_json_lines_of_glucose_that_are_cut_short(write):
    lines = [json.dumps({"time": str(t), "glucose mg/dL": v}) for t, v in zip(TIMES, MG_DL, strict=True)]
    with pytest.warns(InputWarning, match="cut short"):
        assert_night(read_glucose(write("\n".join([*lines, lines[0][:20]]))))


def test_half_a_glucose_value_is_no_low(csv, write):
    text = csv({"time": TIMES, "glucose mg/dL": MG_DL.astype(int), "sensor": "A1"}).read_text()
    with pytest.warns(InputWarning, match="cut short"):
        assert_night(read_glucose(write(text + "2024-02-18 02:00:00,15")))


def test_values_outside_an_edf_s_range_are_gaps(tmp_path):
    signal = edfio.EdfSignal(np.resize([-1.0, 1], 500), 250, label="ECG", digital_range=(-2400, 2400))
    edfio.Edf([signal]).write(path := tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-4] + struct.pack("<2h", -32768, 2401))
    with pytest.warns(InputWarning, match="2 samples outside"):
        assert list(np.flatnonzero(np.isnan(read_ecg(path, start=START).signal))) == [498, 499]


def test_wfdb_s_length_0_and_format_0(wfdb_record, write):
    write("gap 2 360 2\n~ 0 200 16 0 0 0 0 V1\n~ 0 200 16 0 0 0 0 MLII\n", "gap.hea")
    ecg = read_ecg(write("m/3 2 360 10\nr 4\ngap 2\nr 4\n", "m.hea"), start=START)
    np.testing.assert_array_equal(ecg.signal, [2, 3, np.nan, 1, np.nan, np.nan, 2, 3, np.nan, 1])
    wfdb_record.write_text(wfdb_record.read_text().replace("360 4", "360 0"))
    assert len(read_ecg(wfdb_record).signal) == 4


def test_our_warnings_pass_where_a_library_s_are_muted(wfdb_record, tmp_path):
    wfdb_record.write_text(wfdb_record.read_text().replace("MLII", "V2"))
    edfio.Edf([edfio.EdfSignal(ECG, 250, label=name) for name in ("V1", "V2")]).write(tmp_path / "a.edf")
    for path in (wfdb_record, tmp_path / "a.edf"):
        with pytest.warns(InputWarning, match="first of 2"):
            read_ecg(path, start=START)


@pytest.mark.parametrize(
    ("names", "channel"), [("DI DII", None), ("D1 D2", "II"), ("D1 D2", "D2"), ("1 2", "2")]
)
def test_names_of_leads(csv, names, channel):
    first, second = names.split()
    assert_ecg(read_ecg(csv({"Time": PLACES / 250, first: -ECG, second: ECG}), start=START, channel=channel))


# A refusal names the true cause.


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'<?xml version="1.0"?>\n<HealthData locale="en">', "Apple Health"),
        (b'<?xml version="1.0"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3">', "HL7 aECG"),
        (b"<RestingECG>\n<Waveform>", "XML"),
        (b"[Params]\nVersion=106\n[HRData]\n900\n913\n", "Polar HRM.*intervals"),
        (b"ALIVE\0\0\0\4\0\0\0info", "Kardia"),
        (bytes(16) + b"SCPECG", "SCP-ECG"),
        (struct.pack("<hii60x", 0, 45, 2976), "Biopac"),
        (ECG.astype("<i2").tobytes(), "binary"),
    ],
    ids=range(8),
)
def test_formats_that_are_not_read(write, write_zip, content, name):
    for path in (write(content, "a.bin"), write_zip({"a.bin": content})):
        for read in (read_ecg, read_glucose):
            with pytest.raises(InputError, match=f"(?=.*{name}).*is not read.*Export"):
                read(path)


def test_apple_s_export_is_not_searched_for_glucose_among_its_ecgs(write_zip, samples):
    ecg = {"apple_health_export/electrocardiograms/ecg.csv": samples / "ecg/apple_watch_en.csv"}
    with pytest.raises(InputError, match="Apple Health"):
        read_glucose(write_zip(ecg | {"apple_health_export/export.xml": "<HealthData/>"}))


def test_samples_in_one_cell(csv):
    with pytest.raises(InputError, match="in one cell.*not read"):
        read_ecg(csv({"date": [START], "frequency": 250, "signal": ",".join(map(str, ECG))}))


RR_MS = np.round(900 + 40 * np.sin(np.arange(200) / 0.8) + RNG.normal(0, 15, 200))
ECTOPIC_MS = RR_MS + np.resize([0] * 30 + [-300, 300], 200)


@pytest.mark.parametrize("fs", [None, 250])
@pytest.mark.parametrize(
    "columns",
    [
        {"": RR_MS},
        {"value": ECTOPIC_MS / 1000},
        {"RR (ms)": RR_MS},
        {"time": np.cumsum(RR_MS) / 1000, "value": RR_MS},
        {"time": np.cumsum(RR_MS), "ibi": RR_MS, "hr": 66},
    ],
)
def test_beat_intervals_are_no_waveform(csv, columns, fs):
    with pytest.raises(InputError, match="beat intervals"):
        read_ecg(csv(columns), fs=fs, start=START)


def test_a_plain_list_in_json_is_a_column(write):
    assert_ecg(read_ecg(write(json.dumps({"ecg": list(ECG)})), fs=250, start=START))
    with pytest.raises(InputError, match="beat intervals"):
        read_ecg(write(json.dumps({"rr": list(RR_MS)})))


def test_counts_in_the_range_of_intervals_are_a_waveform(csv):
    assert_ecg(read_ecg(csv({"value": ECG + 512}), fs=250, start=START), ECG + 512)


@pytest.mark.parametrize("header", [True, False])
def test_a_file_that_is_mostly_gaps(write, header):
    signal = np.where(PLACES % 1000 > 980, ECG, np.nan)
    assert_ecg(read_ecg(write("ecg\n" * header + "\n".join(map(str, signal))), fs=250, start=START), signal)
    with pytest.raises(InputError, match="all 3 samples.*gaps"):
        read_ecg(write("time,ecg\n0,NaN\n4,NaN\n8,NaN\n"), start=START)
