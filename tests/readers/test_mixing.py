"""Whatever is mixed into a sample, it gives the same series or a refusal, and never another series."""

import json
import random
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hypolib import InputError, read_ecg, read_glucose
from hypolib.readers.glucose.choice import glucose_table
from hypolib.readers.glucose.values import glucose_column
from hypolib.readers.options import Options
from hypolib.readers.tables.cells import numbers
from hypolib.readers.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::hypolib.InputWarning")
SAMPLES = Path(__file__).with_name("samples")
SEEDS = range(2)
GLUCOSE = {
    folder + name: case.get("options", {})
    for folder in ("", "glucose/")
    for cases in [json.loads((SAMPLES / folder / "expected.json").read_text("utf-8"))]
    for name, case in cases.get("glucose", cases).items()
    if "readings" in case
}
ECG_TABLES = {  # the column of samples, and the rows under each timestamp
    "2024_03_04-23_59_59_ECG.csv": (1, 1),
    "Polar_H10_00000000_20240217_231005_ECG.txt": (3, 1),
    "polar_ecglogger.csv": (1, 1),
    "movesense_showcase.csv": (1, 16),
}
LABELS = {
    "person": (["id", "PtID", "USUBJID", "who", "Kennung"], [("7", "8"), ("S 1", "S 2"), ("anna", "ben")]),
    "quantity": (["class", "what", "stream"], [("A", "B"), ("58", "33")]),
}


def mixed(cells, column, kind, rng, packet=1):
    """The rows with a fault of this kind, and the names of any added columns."""
    if kind in LABELS:
        name, (own, other) = map(rng.choice, LABELS[kind])
        values = numbers(cells[column])
        theirs = cells[np.isfinite(values)].copy()
        theirs[column] = [
            f"{value:g}" for value in values[np.isfinite(values)] * 1.5 + np.nanmax(abs(values)) / 4
        ]
        parts = [cells.assign(label=own), theirs.assign(label=other)]
        both = pd.concat(rng.sample(parts, 2))
        return both.sort_index(kind="stable") if rng.random() < 0.5 else both, [name]
    packets = [cells.iloc[at : at + packet] for at in range(0, len(cells), packet)]
    at, count = rng.randrange(len(packets) - 1), rng.choice([1, 1, 3])
    if kind == "repeat":
        place = min(at + count + rng.randrange(3), len(packets))
        packets[place:place] = packets[at : at + count]
    else:
        packets[at : at + 2] = packets[at + 1], packets[at]
    return pd.concat(packets), []


def check(path, table, column, read, packet=1):
    def written(cells, added):
        title = "".join(f'"{cell}"\n' for cell in table.title if cell.startswith("Name:"))
        path.write_text(title + cells.to_csv(header=table.names + added, index=False), "utf-8")
        return path

    expected = read(written(table.cells, []))
    for kind in ("person", "quantity", "repeat", "swap"):
        for seed in SEEDS:
            written(*mixed(table.cells, column, kind, random.Random(f"{path.name} {kind} {seed}"), packet))
            with suppress(InputError):
                assert read(path) == expected, f"{kind}, seed {seed}"


def glucose(path, **options):
    readings = read_glucose(path, **options)
    return list(readings.time), list(readings.glucose_mmol_l)


def ecg(path):
    got = read_ecg(path, start="2024-02-17 23:00", timezone="UTC")
    return np.nan_to_num(got.signal, nan=-999).tolist(), pytest.approx(got.fs, rel=1e-3)


@pytest.mark.parametrize("name", GLUCOSE)
def test_glucose(tmp_path, name):
    table = glucose_table(SAMPLES / name, Options())[0]
    read = partial(glucose, **{"dayfirst": True} | GLUCOSE[name])
    check(tmp_path / f"{Path(name).stem}.csv", table, glucose_column(table), read)


@pytest.mark.parametrize("name", ECG_TABLES)
def test_ecg_tables(tmp_path, name):
    column, packet = ECG_TABLES[name]
    table = read_table(SAMPLES / name, lambda names: "time" in " ".join(names))
    check(tmp_path / Path(name).name, table, column, ecg, packet)


@pytest.mark.parametrize("seed", range(8))
def test_packets(write, seed):
    rng, path = random.Random(seed), SAMPLES / "ecg/polar_recorder_packets.jsonl"
    lines = path.read_text().splitlines(keepends=True)
    shuffled = rng.sample(lines, len(lines)) + rng.choices(lines, k=seed % 3)
    assert ecg(write("".join(shuffled), "a.jsonl")) == ecg(path)
    other = json.dumps(json.loads(rng.choice(lines)) | {"deviceId": "another"}) + "\n"
    with pytest.raises(InputError, match="several devices"):
        ecg(write("".join([*lines, other]), "a.jsonl"))
