import json
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, read_glucose
from hypolib.readers.glucose.choice import glucose_table
from hypolib.readers.glucose.devices import DEVICES, device_of
from hypolib.readers.options import Options

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text("utf-8"))["glucose"] | {
    f"glucose/{name}": case
    for name, case in json.loads((SAMPLES / "glucose/expected.json").read_text("utf-8")).items()
}
HEADER = "time,glucose (mmol/L)\n"


def clock(readings):
    return [time.isoformat() for time in readings.time]


def assert_readings(readings, expected, within=0.002):
    assert clock(readings) == [time for time, _ in expected]
    assert list(readings.glucose_mmol_l) == pytest.approx([value for _, value in expected], abs=within)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "readings" in EXPECTED[name]])
def test_every_sample_export(samples, name):
    case = EXPECTED[name]
    readings = read_glucose(samples / name, **case.get("options", {}))
    assert_readings(readings, case["readings"], case.get("tolerance", 0.002))
    assert readings.censored.dtype == bool
    assert clock(readings[readings.censored]) == sorted(sum(case.get("censored", {}).values(), []))


def test_every_sample_is_listed_and_every_device_has_one():
    assert {f"glucose/{path.name}" for path in SAMPLES.glob("glucose/*")} - set(EXPECTED) == {
        "glucose/expected.json"
    }
    met = {device_of(glucose_table(SAMPLES / name, Options())[0]).name for name in EXPECTED}
    assert met >= {device.name for device in DEVICES}


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("libreview_ambiguous_date.csv", "dayfirst"),
        ("lab_sheet_no_date.csv", "date="),
        ("dexcom_dst_fall_back.csv", "timezone"),
        ("nightscout_entries.json", "timezone"),
        ("nightscout_no_header_dst.csv", "timezone"),
    ],
)
def test_what_is_ambiguous_names_its_option(samples, name, option):
    with pytest.raises(InputError, match=option):
        read_glucose(samples / name)


def test_options_settle_it(samples):
    name = "libreview_ambiguous_date.csv"
    assert_readings(read_glucose(samples / name, dayfirst=False), EXPECTED[name]["readings_if_month_first"])
    times = clock(read_glucose(samples / "lab_sheet_no_date.csv", date="2024-02-17"))
    assert (times[0], times[4]) == ("2024-02-17T23:00:00", "2024-02-18T00:00:00")


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from([",", ";", "\t", "|", ", "]),
    decimal=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Glucose log\n\n", "sep=;\n", "Made,2024-03-01\nGlucose meter,lab\n"]),
    name=st.sampled_from(["Glycémie (mmol/l)", "GLUCOSE_MMOL_L", "Blutzucker\n[mmol/L]", "BG mmol/L"]),
    spelling=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d.%m.%y %H.%M", "%m/%d/%Y %I:%M %p", "%a %d %b %Y %Hh%M", "%B %d, %Y %H:%M"]
    ),
    backwards=st.booleans(),
)
def test_any_way_of_saving_a_sheet_gives_the_same_readings(
    tmp_path_factory, encoding, separator, decimal, ending, title, name, spelling, backwards
):
    times, values = pd.date_range("2024-02-17 23:40", periods=5, freq="10min"), [5.1, 4.0, 3.2, 2.6, 11.5]
    rows = [
        (time.strftime(spelling), str(v).replace(".", decimal)) for time, v in zip(times, values, strict=True)
    ]
    lines = [
        separator.join(f'"{cell}"' if "," in cell or "\n" in cell else cell for cell in row)
        for row in [("Time", name), *(rows[::-1] if backwards else rows)]
    ]
    path = tmp_path_factory.mktemp("sheet") / "sheet.csv"
    path.write_bytes((title + ending.join(lines)).encode(encoding))
    assert_readings(read_glucose(path), [(t.isoformat(), v) for t, v in zip(times, values, strict=True)])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Время;Глюкоза, ммоль/л\n17.02.2024 23:40;5,1\n", "cp1251"),
        ("日時,血糖値 mmol/L\n2024年2月17日 午後11:40,5.1\n", "cp932"),
        ("date,time,glucose\n,,mmol/L\n45339,23:40,5.1\nTotal,,5.1\n", "utf-8"),
        ("time,glucose,unit\n45339.986111,5.1E+00,mmol/l\n", "utf-8"),
        ("time,glucose\n2024-02-17 23:40,5.1 mmol/L\n", "utf-8"),
        ("heure;glycémie (g/L)\n17 févr. 2024 23h40;0,9188\n", "utf-8"),
        ("time,lactate (mmol/L),glucose (mmol/L),glucose (mg/dL)\n2024-02-17 23:40,1.2,5.1,92\n", "utf-8"),
        ('time,glucose (mmol/L),note\n2024-02-17 23:40,5.1,"up, ate,\nslept"\n', "utf-8"),
    ],
)
def test_lab_sheets(write, text, encoding):
    assert_readings(read_glucose(write(text, encoding=encoding)), [("2024-02-17T23:40:00", 5.1)])


@pytest.mark.parametrize(
    ("name", "swaps"),
    [
        ("dexcom_mgdl_low_high.csv", {"Low": "Bajo", "High": "Alto", "Glucose Value": "Nivel de glucosa"}),
        ("dexcom_mgdl_low_high.csv", {"EGV": "VGE", "Low": "Bas", "High": "Élevé", "Event Type": "Type"}),
        (
            "libreview_us_12h.csv",
            {"Historic Glucose": "Taux", "Scan Glucose": "Lu", "Device Timestamp": "Quand"},
        ),
        (
            "libreview_mmol_scans.csv",
            {"Historic Glucose": "Historique de la glycémie", "Scan": "Numérisation"},
        ),
        ("libreview_mmol_scans.csv", {"Person\n": "Person\nSample Person,01-01-1900\n"}),
        ("carelink_sections.csv", {"Sensor Glucose": "Sensorglukose", "BG Reading": "BZ-Messwert"}),
    ],
)
def test_translated_exports(samples, write, name, swaps):
    text = (samples / name).read_text("utf-8")
    for english, translated in swaps.items():
        assert english in text
        text = text.replace(english, translated)
    assert_readings(read_glucose(write(text)), EXPECTED[name]["readings"])


def test_a_comment_that_says_cgm_selects_nothing(write):
    text = "time,glucose (mmol/L),comment\n2024-02-17 23:40,5,CGM\n2024-02-17 23:50,4,ate\n"
    assert len(read_glucose(write(text))) == 2


def test_carelink_sections_in_any_order(samples, write):
    title, pump, sensor = (samples / "carelink_sections.csv").read_text("utf-8").split("\n-------;")
    readings = read_glucose(write("\n-------;".join([title, sensor, pump])))
    assert_readings(readings, EXPECTED["carelink_sections.csv"]["readings"])


def test_a_workbook_with_real_dates_and_times(tmp_path):
    times = pd.to_datetime(["2024-03-04 23:55", "2024-03-05 00:00"])
    sheet = pd.DataFrame({"Date": times.normalize(), "Time": times.time, "Glucose (mg/dL)": [90, "Low"]})
    sheet.to_excel(tmp_path / "lab.xlsx", index=False, startrow=2)
    expected = [("2024-03-04T23:55:00", 4.996), ("2024-03-05T00:00:00", 2.22)]
    assert_readings(read_glucose(tmp_path / "lab.xlsx"), expected)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (HEADER + "03/04/2024 23:55,5\n04/04/2024 00:00,5\n", "2024-04-04T00:00:00"),
        (HEADER + "03/04/2024 23:55,5\n03/05/2024 00:00,5\n", "2024-03-05T00:00:00"),
        (HEADER + "24/02/17 23:55,5\n24/02/18 00:00,5\n", "2024-02-18T00:00:00"),
        ("Generated on,03-20-2024 10:00 UTC\n" + HEADER + "03-04-2024 01:00,5\n", "2024-03-04T01:00:00"),
        ("Generated on,03-03-2024 10:00 UTC\n" + HEADER + "01-04-2024 01:00,5\n", "2024-01-04T01:00:00"),
        ("date,time,glucose mmol/L\n17.02.2024,23:55,5\n,00:05,5\n", "2024-02-18T00:05:00"),
    ],
)
def test_dates_that_the_file_settles(write, text, last):
    assert clock(read_glucose(write(text)))[-1] == last


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (HEADER, "no glucose readings"),
        ("subject," + HEADER, "no glucose readings"),
        ("time,pulse\n2024-02-17 23:40,60\n", "no glucose column"),
        (HEADER + "03/04/2024 22:00,5\n03/05/2024 22:00,5\n", "dayfirst"),
        (HEADER + "2024-02-17 23:40,5\n2024-02-30 23:45,5\n2024-02-17 23:50,5\n", "line 3"),
        (HEADER + "2024-02-17 23:40,5,1\n2024-02-17 23:45,4,9\n", "more cells than columns"),
        (HEADER + "2024-02-17 23:40,about 5\n", "not a number"),
        (HEADER + "17.02.2024 11:40 nachm.,5\n", "dates and times"),
        (HEADER + '2024-02-17 23:40,"5\n2024-02-17 23:45,5\n', "quotation mark"),
        (HEADER + "2024-02-17 23:40,95\n", "cannot be in mmol/L"),
        (
            HEADER + "2024-02-17 23:50,5\n2024-02-17 23:55,5\n2024-02-17 00:00,5\n2024-02-17 00:05,5\n",
            "midnight",
        ),
        (
            HEADER + "2024-02-17 23:40,5\ntime,glucose (mg/dL)\n2024-02-17 23:45,45\n",
            "other columns or units",
        ),
        ("time,glucose\n2024-02-17 23:40,30\n", "unit="),
        ("time,glucose 1 (mmol/L),glucose 2 (mmol/L)\n2024-02-17 23:40,5,6\n", "Keep one"),
        ("subject," + HEADER + "A,2024-02-17 23:40,5\nB,2024-02-17 23:45,6\n", "several patients"),
        ("time,type,glucose mg/dL\n2024-02-17 23:40,EGV,45\n2024-02-17 23:45,EGV,Isel\n", "Low or High"),
    ],
)
def test_refusals_name_the_cause(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_glucose(write(text))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezone": "Berlin"}, "Europe/Berlin"),
        ({"unit": "mg"}, "mg/dL"),
        ({"dayfirst": 7}, "true or false"),
    ],
)
def test_bad_options(samples, options, cause):
    with pytest.raises(InputError, match=cause):
        read_glucose(samples / "d1namo_glucose.csv", **options)


def test_an_unstated_unit_that_the_values_show_is_reported(write):
    with pytest.warns(InputWarning, match="only mg/dL fits"):
        readings = read_glucose(write("time,glucose\n2024-02-17 23:40,90.08\n"))
    assert readings.glucose_mmol_l[0] == pytest.approx(5)


def test_what_is_left_out_is_counted(write):
    cells = ["00,5", "00,5", "05,4", "05,4.4", "10,0.1", "15,clotted", "20,n/a", "25,>22.2"]
    with pytest.warns(InputWarning, match="left out"):
        readings = read_glucose(write(HEADER + "".join(f"2024-02-17 23:{cell}\n" for cell in cells)))
    assert list(zip(readings.glucose_mmol_l, readings.censored, strict=True)) == [(5, False), (22.2, True)]
    assert readings.attrs["dropped"] == {
        "exact duplicate": 1,
        "different values at one time": 2,
        "impossible value": 1,
        "text in place of a value": 1,
        "no value": 1,
    }


def test_nightscout_values_between_codes_and_readings_are_reported(write):
    entries = [
        {"date": 1721255720000 + 300_000 * i, "sgv": sgv} for i, sgv in enumerate([12, 13, 38, 39, 40])
    ]
    with pytest.warns(InputWarning, match="13 to 38.*: 2"):
        readings = read_glucose(write(json.dumps(entries)), timezone="UTC")
    assert list(readings.censored) == [True, False]


def test_a_repeated_hour_sorted_by_the_clock_is_undone_by_the_transmitter(samples, write):
    name = "dexcom_dst_fall_back.csv"
    header, *rows = (samples / name).read_text("utf-8").splitlines()
    path = write("\n".join([header, *sorted(rows, key=lambda row: row.split(",")[1])]))
    assert_readings(read_glucose(path, timezone="America/New_York"), EXPECTED[name]["readings"])
    with pytest.raises(InputError, match="timezone"):
        read_glucose(path)


@given(first=st.integers(0, 10), count=st.integers(18, 30), backwards=st.booleans())
def test_local_times_through_a_repeated_hour_give_back_their_moments(
    tmp_path_factory, first, count, backwards
):
    times = pd.date_range("2024-10-26 23:32Z", periods=40, freq="5min").tz_convert("Europe/Berlin")
    times = times[first : first + count]
    rows = [f"{time:%Y-%m-%d %H:%M},5\n" for time in times]
    path = tmp_path_factory.mktemp("autumn") / "g.csv"
    path.write_text(HEADER + "".join(rows[::-1] if backwards else rows))
    assert list(read_glucose(path, timezone="Europe/Berlin").time) == list(times)


def test_a_device_that_missed_the_clock_change_is_reported(write):
    rows = [f"{time},5\n" for time in pd.date_range("2024-10-27 01:30", "2024-10-27 03:30", freq="15min")]
    with pytest.warns(InputWarning, match="skipped or repeated: 4"):
        assert len(read_glucose(write(HEADER + "".join(rows)), timezone="Europe/Berlin")) == 5


@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if re.search("(dexcom|libre|care|glooko).*(csv|txt)", name)]
)
def test_names_reach_no_output(samples, write, name):
    lines = (samples / name).read_bytes().splitlines(keepends=True)
    for cut in range(1, 14):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                readings = read_glucose(write(b"".join(lines[: cut - 1] + lines[cut:])))
                said = f"{readings.to_csv()}{readings.attrs}"
            except InputError as error:
                said = str(error)
        said += "".join(str(warning.message) for warning in caught)
        assert not any(secret in said for secret in ("Sample", "Person", "Erika", "Muster", "1900-"))


def test_real_d1namo_files_against_pandas(reference_data):
    files = list(reference_data.glob("d1namo/diabetes_subset/*/glucose.csv"))
    assert files
    for file in files:
        plain = pd.read_csv(file).query("type == 'cgm'")
        assert list(read_glucose(file).glucose_mmol_l) == list(plain.glucose)
