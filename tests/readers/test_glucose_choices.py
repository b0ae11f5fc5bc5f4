"""One night's series, wherever a file puts it and whatever else the file holds."""

import io
import json
import zipfile
from argparse import ArgumentParser

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypolib import InputError, InputWarning, read_glucose
from hypolib.cli.options import add_reader_options, reader_options
from hypolib.readers import find_recordings
from hypolib.readers.glucose import glucose_readings
from hypolib.readers.options import checked
from hypolib.readers.reporting import reading
from hypolib.readers.tables import parts

pytestmark = pytest.mark.filterwarnings("error")
TIMES = pd.date_range("2024-02-17 23:47", periods=6, freq="5min")
MG_DL = [96, 71, 58, 47, 52, 81]
LATER = pd.Timedelta("3h2min")
NIGHT = slice(None)


def lines(row, part=NIGHT):
    """`row` for each reading: t is its time, v its value, and late, utc and unix are other times."""
    return "".join(
        row.format(t=t, v=v, late=t + LATER, utc=t - pd.Timedelta("1h"), unix=int(t.timestamp()) - 3600)
        + "\n"
        for t, v in list(zip(TIMES, MG_DL, strict=True))[part]
    )


def objects(row):
    return [json.loads(line) for line in lines(row.replace("<", "{{").replace(">", "}}")).splitlines()]


def archive(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as file:
        for name, text in members.items():
            file.writestr(name, text)
    return content.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(content := io.BytesIO())
    return content.getvalue()


def assert_night(readings):
    assert list(readings.time.dt.tz_localize(None)) == list(TIMES)
    assert list(readings.glucose_mmol_l * 18.016) == pytest.approx(MG_DL)


HEADER = "time,glucose (mg/dL)\n"
PLAIN = HEADER + lines("{t},{v}")
EARLY, REST = (HEADER + lines("{t},{v}", part) for part in (slice(3), slice(3, None)))
STICKS = HEADER + "2024-02-17 23:50:00,120\n2024-02-18 00:04:00,130\n"
DOSES = "2024-02-17 18:30:00,45\n2024-02-17 21:20:00,30\n"
XDRIP = "DAY;TIME;UDT_CGMS;BG_LEVEL;CH_GR;BOLUS;REMARK\n" + lines("{t:%d.%m.%Y;%H:%M};{v};;;;")
GLOOKO = "Name:Erika Muster,Date Range:x\nTimestamp,CGM Glucose Value (mg/dl),Serial Number\n"

READ = {
    "xdrip of old": "DAY;TIME;UDT_CGMS\n" + lines("{t:%d.%m.%Y;%H:%M};{v}"),
    "xdrip with broken remarks": XDRIP
    + '17.02.2024;23:50;;;15;;juice\nbedtime; a 5" bun\n2 more\n18.02.2024;00:01;;99;;;\n',
    "spike": XDRIP.replace(";;;;\n", ";;;;;;\n"),
    "tidepool csv": "value,units,type,time,deviceTime\n"
    + ',"{""bg"":""mmol/L""}",pumpSettings,2024-02-17T20:00:00Z,2024-02-17T21:00:00\n'
    + lines("{v},mg/dL,cbg,{utc}Z,{t}\n130,mg/dL,smbg,{utc}Z,{t}"),
    "more sticks than sensor": "time,type,glucose mg/dL\n" + lines("{t},CGM,{v}") + lines("{late},meter,99") * 30,
    "calibrations": "time,type,glucose mg/dL\n" + lines("{t},auto,{v}\n{late},Calibration,99"),
    "health records": "type,unit,creationDate,startDate,value\n"
    + lines("HKQuantityTypeIdentifierBloodGlucose,mg/dL,{late},{t},{v}")
    + lines("HKQuantityTypeIdentifierHeartRate,count/min,{t},{t},60"),
    "long lab sheet": "time,test,value,unit\n" + lines("{t},Glucose,{v},mg/dL\n{t},Potassium,4.1,mmol/L"),
    "meter column first": "time,Fingerstick glucose mg/dL,Glucose mg/dL\n" + lines("{t},99,{v}"),
    "glucose in other names": "Glucose reading at,Glucose flag,Measurement(mg/dL)\n" + lines("{t},ok,{v}"),
    "chinese time name": "血糖时间,血糖值 mg/dL\n" + lines("{t},{v}"),
    "insulin below": PLAIN + "\ntime,Insulin (U)\n" + DOSES,
    "insulin right below": PLAIN + "Timestamp,Insulin (U)\n" + DOSES,
    "german below": PLAIN + "\nMahlzeiten\nZeit,Kohlenhydrate (g)\n" + DOSES,
    "unknown below": PLAIN + "time,Steps\n" + DOSES,
    "wider below": PLAIN + "\ntime,Bolus,Carbs,BG target (mg/dL)\n" + lines("{late},4,30,100"),
    "ketones below": PLAIN + "\ntime,Ketones (mmol/L)\n" + lines("{late},1.2"),
    "meter below": "CGM\n" + PLAIN + "\nFingersticks\n" + STICKS,
    "meter below, untitled first": PLAIN + "\nMeter readings\n" + STICKS,
    "insulin above": "time,Insulin (U)\n" + DOSES + "\n" + PLAIN,
    "much insulin above": "time,Insulin (U)\n" + DOSES * 150 + "\n" + PLAIN,
    "insulin between": EARLY + "\ntime,Insulin (U)\n" + DOSES + "\n" + REST,
    "pages": EARLY + "\nSensor changed\n" + REST,
    "notes between": EARLY + "woke up,\n" + REST.removeprefix(HEADER),
    "in a sheet": workbook({"a": PLAIN + "\ntime,Insulin (U)\n" + DOSES}),
    "result time first": "Result time,Collection time,glucose mg/dL\n" + lines("{late},{t},{v}"),
    "german lab times": "Befundzeit;Entnahmezeit;Glukose mg/dL\n" + lines("{late};{t};{v}"),
    "two pairs": "Report date,Report time,Sample date,Sample time,glucose mg/dL\n"
    + lines("{late:%Y-%m-%d,%H:%M},{t:%Y-%m-%d,%H:%M},{v}"),
    "pair and stamp": "Uploaded,Date,Time,glucose mg/dL\n" + lines("{late},{t:%Y-%m-%d,%H:%M},{v}"),
    "session start": "Start,time,glucose mg/dL\n" + lines("2024-02-10 08:00,{t},{v}"),
    "utc and local": "time (UTC),time,glucose mg/dL\n" + lines("{utc},{t},{v}"),
    "one time twice": "time,stamp,glucose mg/dL\n" + lines("{t},{t:%d.%m.%Y %H:%M},{v}"),
    "xdrip zip": archive({"export20240218-080000.csv": XDRIP, "__MACOSX/._export.csv": "\0\5", "a.png": "x"}),
    "zip in pieces": archive(
        {
            "x/bg_data_1.csv": STICKS,
            "x/Insulin data/bolus_data_1.csv": 'time,"dose\n',
            "x/cgm_data_10.csv": GLOOKO + lines("{t},{v},A", slice(2, None)),
            "x/cgm_data_2.csv": GLOOKO + lines("{t},{v},A", slice(3)),
            "x/cgm_data_3.csv": GLOOKO,
        }
    ),
    "zip of a workbook": archive({"readme.txt": "Hello", "data.xlsx": workbook({"smbg": STICKS, "cbg": PLAIN})}),
    "diasend": workbook({"Name and glucose": STICKS, "CGM": "Erika Muster\nTime,mg/dl\n" + lines("{t},{v}")}),
    "sheets of other things": workbook({"Info": "a,b\n1,2", "Ketones": "time,mmol/L\n" + DOSES, "Sheet3": PLAIN}),
    "sheet of both": workbook({"Steps": "time,value\n" + lines("{t},70"), "Glucose and insulin": PLAIN}),
    "sheets in pieces": workbook({"Night 1": EARLY, "Night 2": REST}),
    "json wrapped": json.dumps(
        {"unit": "mg/dL", "egvs": objects('<"systemTime":"{utc}","displayTime":"{t}","value":{v}>')}
    ),
    "json columns": json.dumps({"unit": "mg/dL", "time": list(map(str, TIMES)), "glucose": MG_DL}),
    "json deep": json.dumps(
        {"data": {"made": "2024-03-01 08:00", "graph": objects('<"Timestamp":"{t}","ValueInMgPerDl":{v}>')}}
    ),
    "json inner objects": json.dumps(
        objects('<"body":<"blood_glucose":<"unit":"mg/dL","value":{v}>,"frame":<"date_time":"{t}">>>')
    ),
    "json longer other list": json.dumps(
        {
            "smbg": objects('<"time":"{late}","mg/dL":99>') * 3,
            "cgm": objects('<"time":"{t}","mg/dL":{v}>'),
            "tags": [1, 2],
        }
    ),
    "json metrics": json.dumps(
        {
            "metrics": [
                {"name": "heart_rate", "units": "bpm", "data": objects('<"date":"{t}","qty":60>')},
                {"name": "blood_glucose", "units": "mg/dL", "data": objects('<"date":"{t}","qty":{v}>')},
            ]
        }
    ),
    "json annotated": json.dumps(
        objects('<"deviceTime":"{t}","type":"cbg","units":"mg/dL","value":{v},"payload":<"sensorGlucose":1>>')[:5]
        + objects('<"deviceTime":"{t}","type":"cbg","units":"mg/dL","value":{v},"annotations":[<"value":"low">]>')[5:]
    ),
    "a note of glucose": "time,type,Reading (mg/dL)\n" + lines("{t},,{v}").replace(",,47", ",glucose tablet,47"),
    "header retyped": EARLY + REST.replace("time,glucose", "Time,Glucose"),
    "json packets": lines('{{"date":"{t:%Y-%m-%d}","readings":[{{"time":"{t:%H:%M}","glucose_mg_dl":{v}}}]}}'),
}  # fmt: skip


@pytest.mark.parametrize("name", READ)
def test_the_series_is_found(write, name):
    assert_night(read_glucose(write(READ[name])))


ASKED = {
    "columns": ("time,glucose a mg/dL,glucose b mg/dL\n" + lines("{t},99,{v}"), "series", ["glucose b", 3]),
    "unknown column": ("time,Messung,unit\n" + lines("{t},{v},mg/dL"), "series", ["messung", 2]),
    "types": ("time,type,value,unit\n" + lines("{t},A,99,mg/dL\n{t},B,{v},mg/dL"), "series", ["b"]),
    "only a meter": ("deviceTime,type,value,units\n" + lines("{t},smbg,{v},mg/dL"), "series", ["smbg"]),
    "no sensor": (XDRIP.split("\n")[0] + "\n" + lines("{t:%d.%m.%Y;%H:%M};;{v};;;"), "series", ["BG_LEVEL", 4]),
    "times": ("time A,time B,glucose mg/dL\n" + lines("{late},{t},{v}"), "time_column", ["time b", 2]),
    "sheets": (workbook({"Erika Muster": STICKS, "Right": PLAIN}), "sheet", ["right", 2]),
    "people": (archive({"cgm_P01.csv": STICKS, "cgm_P02.csv": PLAIN}), "sheet", ["cgm_P02", "cgm_P02.csv", 2]),
    "folders": (archive({"Erika/cgm.csv": STICKS, "b/cgm.csv": PLAIN}), "sheet", ["b/cgm.csv", "b/*"]),
    "meter member": (archive({"cgm_data_1.csv": GLOOKO, "bg_data_1.csv": PLAIN}), "sheet", ["bg_data_1"]),
    "unworn sensor": (workbook({"Name and glucose": PLAIN, "CGM": "Time,mg/dl"}), "sheet", [1]),
    "halves": (workbook({"Muster 1961-04-23": EARLY, "Muster 1961-04-24": REST}), "sheet", ["*"]),
    "tables": (STICKS.replace("glucose", "sugar") + "\n" + PLAIN, "sheet", [2]),
    "headings": ("Patient Erika\n" + STICKS + "\nPatient B\n" + PLAIN, "sheet", [2, "patient b"]),
}  # fmt: skip


@pytest.mark.parametrize("name", ASKED)
def test_an_open_choice_names_the_option_that_settles_it(write, name):
    content, option, answers = ASKED[name]
    path = write(content)
    with pytest.raises(InputError, match=f"{option}=") as asked:
        read_glucose(path)
    with pytest.raises(InputError, match=option) as mistyped:
        read_glucose(path, **{option: "99"})
    assert not any(word in f"{asked.value}{mistyped.value}" for word in ("Erika", "Muster", "1961"))
    for answer in answers:
        assert_night(read_glucose(path, **{option: answer}))


def test_a_manifest_and_the_command_carry_the_choices(write):
    table = "time A,time B,glucose a mg/dL,glucose b mg/dL\n" + lines("{late},{t},99,{v}")
    path = write(workbook({"Left": STICKS, "Right": table}), "g.xlsx")
    manifest = write(
        "patient,ecg,glucose,sheet,series,time_column\nA,e.edf,g.xlsx,Right,4,time B\n", "manifest.csv"
    )
    assert_night(glucose_readings(path, find_recordings(manifest)[0].options))
    add_reader_options(parser := ArgumentParser())
    given = reader_options(parser.parse_args(["--sheet", "2", "--series", "4", "--time-column", "2"]))
    assert_night(glucose_readings(path, checked(given)))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    order=st.permutations(range(6)),
    separator=st.sampled_from(",;\t"),
    pack=st.sampled_from([str, lambda text: archive({"a/b.csv": text.encode("utf-16")})]),
    above=st.booleans(),
)
def test_neither_column_order_nor_packing_matters(tmp_path_factory, order, separator, pack, above):
    text = "creationDate,startDate,endDate,type,unit,value\n" + lines(
        "{late},{t},{late},cbg,mg/dL,{v}\n{t},{t},{t},smbg,mg/dL,99"
    )
    text = "".join(",".join(line.split(",")[i] for i in order) + "\n" for line in text.splitlines())
    doses = "startDate,Insulin (U)\n" + DOSES
    content = pack((f"{doses}\n{text}" if above else f"{text}\n{doses}").replace(",", separator))
    path = tmp_path_factory.mktemp("any") / "export"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert_night(read_glucose(path))


@pytest.mark.parametrize("below", ["Wann,Menge\n", "\nInsulin\n", "Bedtime,insulin given\n"])
def test_what_may_be_another_table_is_never_read_as_glucose(write, below):
    with pytest.raises(InputError, match="another table"):
        read_glucose(write(PLAIN + below + DOSES))


def test_a_meter_s_rows_among_others_of_unknown_type_are_reported(write):
    text = "time,type,glucose mg/dL\n" + lines("{t},X,{v}\n{late},Fingerstick,99")
    with pytest.warns(InputWarning, match="meter's were left out"):
        assert_night(read_glucose(write(text)))


def test_rows_of_another_table_are_counted(write):
    assert read_glucose(write(READ["insulin below"])).attrs["dropped"] == {"in another table": 2}


def test_an_empty_sensor_column_is_not_blamed_on_the_dates(samples):
    with pytest.raises(
        InputError, match=r"sensor glucose column is empty.* 3 fingersticks.*series=5"
    ) as error:
        read_glucose(samples / "glucose/carelink_meter_only.csv")
    assert "dates" not in str(error.value)


@pytest.mark.parametrize(
    ("header", "low", "high", "expected"),
    [
        ("Timestamp,CGM Glucose Value (mmol/l),Serial Number", 0.1, 111.1, [2.2, 22.2]),
        ("Horodatage,Valeur de glycémie MGC (mg/dl),Numéro de série", 1, 2001, [2.22, 22.2]),
        ("Naam:Erika\nTijdstempel,CGM-glucosewaarde (mg/dl),x", 1, 2001, [2.22, 22.2]),
        ("Nombre:Erika\nHora,Valor de glucosa (mg/dl),Número de serie", 1, 2001, [2.22, 22.2]),
        ("Serial Number,CGM Glucose Value (mg/dl),Timestamp", 1, 2001, [2.22, 22.2]),
    ],
)
def test_glooko_codes(write, header, low, high, expected):
    rows = [[str(TIMES[0]), str(low), "A"], [str(TIMES[1]), str(high), "A"]]
    step = -1 if header.startswith("Serial") else 1
    readings = read_glucose(write("\n".join([header, *(",".join(row[::step]) for row in rows)])))
    assert list(readings.glucose_mmol_l) == pytest.approx(expected, abs=0.003) and readings.censored.all()


def test_a_code_means_nothing_in_another_file(write):
    with pytest.warns(InputWarning, match="impossible value: 1"):
        assert_night(read_glucose(write(PLAIN + "2024-02-18 00:30,1\n")))


def test_of_two_devices_the_one_with_more_readings_is_believed(write):
    header = "Laite,Numero,Aika,Tyyppi,Aiempi mg/dL,Luettu mg/dL\n"
    text = header + lines("x,B,{t},0,{v}.5,", slice(1, 4)) + lines("x,A,{t},0,{v},")
    assert_night(readings := read_glucose(write(text)))
    assert readings.attrs["dropped"] == {"read by a second device": 3}
    with pytest.warns(InputWarning, match="two devices differ.* 3 times"):
        assert_night(read_glucose(write(text.replace(".5,", "0,").replace("710", "171"))))


def test_two_devices_each_pass_through_a_repeated_hour(write):
    times = pd.date_range("2024-10-26 23:32Z", periods=14, freq="15min").tz_convert("Europe/Berlin")
    rows = [
        f"{name},{t:%Y-%m-%d %H:%M},{v + i}\n"
        for name, v in (("A", 60), ("B", 61))
        for i, t in enumerate(times)
    ]
    path = write("Serial Number,time,Historic Glucose mg/dL\n" + "".join(rows))
    assert list(read_glucose(path, timezone="Europe/Berlin").time) == list(times)
    with pytest.raises(InputError, match="timezone"):
        read_glucose(path)


def test_a_clock_that_was_set_back_is_still_reported(write):
    with pytest.warns(InputWarning, match="clock jumps"):
        read_glucose(write(PLAIN + "2024-02-17 23:44,90\n2024-02-17 23:49,90\n"))


def test_members_that_overlap_with_other_values_are_not_one_series(write):
    times = pd.date_range("2024-02-17", periods=20, freq="5min")
    members = {f"cgm_{v}.csv": HEADER + "".join(f"{t},{v}\n" for t in times) for v in (70, 90)}
    with pytest.raises(InputError, match="not one series.*sheet="):
        read_glucose(write(archive(members)))


def test_a_fault_in_one_member_is_placed_and_stops_the_reading(write):
    members = {"cgm_1.csv": EARLY, "cgm_2.csv": REST.replace(",52", ",5x2")}
    with pytest.raises(InputError, match=r"line 3 of .*cgm_2\.csv"):
        read_glucose(write(archive(members)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (archive({"export.xml": "<a/>"}), "ZIP archive has no table"),
        (archive({}), "ZIP archive has no table"),
        (archive({"cgm.csv": PLAIN}, zipfile.ZIP_BZIP2), "Unpack it"),
        (archive({"cgm.csv": PLAIN + "\n" * 50_000}), "more than the limit"),
        (archive({f"{i}.xlsx": workbook({"a": PLAIN}) for i in range(3)}), "more than the limit"),
        (archive({"cgm.csv": PLAIN})[:-30], "damaged or cut short"),
    ],
    ids=range(6),
)
def test_archives_that_are_refused(write, monkeypatch, content, cause):
    monkeypatch.setattr(parts, "MAX_TABLE_BYTES", 40_000)
    with pytest.raises(InputError, match=cause):
        read_glucose(write(content))


def test_our_mistake_is_not_blamed_on_the_file(write, monkeypatch):
    monkeypatch.setattr(parts, "find_layout", lambda: None)
    with pytest.raises(TypeError):
        read_glucose(write(PLAIN))


def test_a_library_s_failure_is_named_without_its_words():
    with pytest.raises(InputError, match="openpyxl, which stopped with") as error, reading("a", "table"):
        openpyxl.load_workbook("Erika.doc")
    assert "damaged" not in str(error.value) and "doc" not in str(error.value)
