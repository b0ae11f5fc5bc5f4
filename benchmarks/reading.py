"""CPU time and memory of reading long exports, and a whole cohort. Run as `python -m benchmarks.reading`.

Each reading runs in a process of its own, so that its peak memory is that of the whole process.
The files are mocks: sleepecg's five minutes of real ECG, repeated, in each device's layout.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.json

START = pd.Timestamp("2022-06-08 21:00")
PACKET = 73  # samples, as the Polar H10 sends them
ZEPHYR_DAY_BYTES = 650_000_000


def microvolts(fs: int) -> np.ndarray:
    from scipy.signal import resample_poly
    from sleepecg import get_toy_ecg

    signal, own_fs = get_toy_ecg()
    return np.round(resample_poly(signal, fs, int(own_fs)) * 1000).astype(int)


def write_zephyr(path: Path, hours: int, start: pd.Timestamp = START) -> None:
    """A minute at a time, each a copy of one of five with another timestamp."""
    counts = np.clip(2048 + microvolts(250) // 5, 1000, 4095)
    rows = (f"{'':16}:{i % 15000 * 0.004:06.3f},{count}\n" for i, count in enumerate(counts))
    minutes = np.frombuffer(bytearray("".join(rows), "ascii"), np.uint8).reshape(5, 15000, -1)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(b"Time,EcgWaveform\n")
        for i, minute in enumerate(pd.date_range(start, periods=hours * 60, freq="min")):
            minutes[i % 5, :, :16] = np.frombuffer(f"{minute:%d/%m/%Y %H:%M}".encode(), np.uint8)
            file.write(minutes[i % 5])


def write_zipped_zephyr(path: Path, hours: int) -> None:
    write_zephyr(text := path.with_suffix(".csv"), hours)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(text, "night_ECG.csv")
    text.unlink()


def polar(hours: int) -> tuple[np.ndarray, np.ndarray]:
    """Nanoseconds from the start, and samples."""
    count = hours * 3600 * 130
    return np.arange(count) * 7_692_307, np.resize(microvolts(130), count)


def write_sensor_logger(path: Path, hours: int) -> None:
    ns, samples = polar(hours)
    phone = pa.array((START.value + ns) // 10**6, pa.timestamp("ms")).cast(pa.string())
    columns = [pa.compute.replace_substring(phone, " ", "T"), ns + 599_616_300 * 10**9, ns / 1e6, samples]
    with path.open("wb") as file:
        file.write(b"Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n")
        plain = pa.csv.WriteOptions(include_header=False, delimiter=";", quoting_style="none")
        pa.csv.write_csv(pa.table(columns, list("abcd")), file, plain)


def write_ecglogger(path: Path, hours: int) -> None:
    ns, samples = polar(hours)
    times, millivolts = (pa.array(column).cast(pa.string()) for column in (START.value + ns, samples / 1000))
    ends = pa.array(["\n", ",58,1034\n"]).take((np.arange(len(ns)) % 130 == 9) * 1)
    rows = pa.compute.binary_join_element_wise(times, ",", millivolts, ends, "")
    path.write_bytes(b"time,ecg,hr,rr,marker\n" + rows.buffers()[2].to_pybytes())


def write_recorder(path: Path, hours: int) -> None:
    ns, samples = polar(hours)
    data = ",".join(['{"voltage":%d,"timeStamp":%d}'] * PACKET)
    line = '{"phoneTimestamp":%d,"deviceId":"0","dataType":"ECG","data":[' + data + "]}\n"
    pairs = np.column_stack([samples, ns + 707_000_000 * 10**9])
    with path.open("w") as file:
        for end in range(PACKET, len(ns) + 1, PACKET):
            file.write(
                line % ((START.value + ns[end - 1]) // 10**6, *pairs[end - PACKET : end].ravel().tolist())
            )


def write_cohort(folder: Path, days: int) -> None:
    """PhysioCGM's layout: one person, and a recording for each whole day."""
    home = folder / "raw" / "c1s01"
    for day in pd.date_range(START, periods=days):
        name = f"{day:%Y_%m_%d-%H_%M_%S}"
        write_zephyr(home / "zephyr" / name / f"{name}_ECG.csv", 24, day)
    times = pd.date_range(START, periods=days * 288 + 1, freq="5min")
    glucose = {
        "Timestamp (YYYY-MM-DDThh:mm:ss)": times.strftime("%Y-%m-%dT%H:%M:%S"),
        "Glucose Value (mg/dL)": np.round(120 + 60 * np.sin(np.arange(len(times)) / 40)),
    }
    pd.DataFrame(glucose).to_csv(home / "cgm.csv", index=False)


EXPORTS: dict[str, tuple[str, Callable[[Path, int], None]]] = {
    "Zephyr": ("zephyr.csv", write_zephyr),
    "Zephyr, in a ZIP": ("zephyr.zip", write_zipped_zephyr),
    "Polar Sensor Logger": ("logger.txt", write_sensor_logger),
    "ECGLogger": ("ecglogger.csv", write_ecglogger),
    "PolarRecorder": ("recorder.jsonl", write_recorder),
}


def bare(path: Path) -> int:
    """pyarrow alone, on one thread, with the types that it infers. It skips the longer rows of ECGLogger."""
    if path.suffix == ".jsonl":
        return len(pa.json.read_json(path, pa.json.ReadOptions(use_threads=False)))
    ragged = path.stem == "ecglogger"
    read = pa.csv.ReadOptions(use_threads=False, skip_rows=ragged, column_names=["time", "ecg"] * ragged)
    parse = pa.csv.ParseOptions(
        delimiter=";" if path.suffix == ".txt" else ",", invalid_row_handler=lambda row: "skip"
    )
    if path.suffix != ".zip":
        return len(pa.csv.read_csv(path, read, parse))
    with zipfile.ZipFile(path) as archive, archive.open("night_ECG.csv") as member:
        return len(pa.csv.read_csv(member, read, parse))


def measure(task: str, path: Path) -> dict[str, float]:
    """Do one task in this process."""
    from hypolib import read_cohort, read_ecg

    tasks = {
        "bare": bare,
        "ours": lambda path: len(read_ecg(path, timezone="Europe/Berlin").signal),
        "cohort": lambda path: len(read_cohort(path)),
    }
    began = os.times()
    count = tasks[task](path)
    user_s, system_s = np.subtract(os.times(), began)[:2]
    return {"count": count, "user_s": user_s, "system_s": system_s, "peak_mb": peak_mb()}


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux carries the parent's peak over into ru_maxrss
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(task: str, path: Path) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.reading", "--measure", task, str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def cpu(took: dict[str, float]) -> str:
    return f"{took['user_s']:.1f} + {took['system_s']:.1f}"


def exports(hours: int) -> None:
    """The ratio is of user time: pyarrow's system time goes on fresh memory, whose price varies by machine."""
    print(f"| {hours} hours of | File, MB | CPU s | pyarrow, CPU s | Ratio | Peak memory, MB |")
    print("|---|---|---|---|---|---|")
    for device, (name, write) in EXPORTS.items():
        with TemporaryDirectory() as folder:
            write(path := Path(folder, name), hours)
            ours, peer = apart("ours", path), apart("bare", path)
            size_mb, ratio = path.stat().st_size / 1e6, ours["user_s"] / peer["user_s"]
        print(
            f"| {device} | {size_mb:.0f} | {cpu(ours)} | {cpu(peer)} | {ratio:.1f} | {ours['peak_mb']:.0f} |"
        )


def cohorts(lengths: list[int]) -> None:
    print("\n| Whole days | Windows in the table | CPU s | Peak memory, MB |\n|---|---|---|---|")
    for days in lengths:
        with TemporaryDirectory() as folder:
            if shutil.disk_usage(folder).free < days * ZEPHYR_DAY_BYTES:
                print(f"| {days} | not run: too little disk | | |")
                continue
            write_cohort(Path(folder), days)
            took = apart("cohort", Path(folder))
        print(f"| {days} | {took['count']:,} | {cpu(took)} | {took['peak_mb']:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=10, help="of each export; 0 for none")
    parser.add_argument(
        "--days", type=int, nargs="*", default=[2, 14], help="of each cohort, at 0.63 GB a day"
    )
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.measure[0], Path(arguments.measure[1]))))
        return
    if arguments.hours:
        exports(arguments.hours)
    cohorts(arguments.days)


if __name__ == "__main__":
    main()
