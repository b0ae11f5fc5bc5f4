import struct
import zipfile
from binascii import crc_hqx
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).with_name("samples")


@pytest.fixture
def write(tmp_path):
    def write(text, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture
def write_edf(tmp_path):
    """Ten seconds of a ramp from -1 to 1 at 200 Hz, beside a slower signal that is no ECG."""

    def write_edf(name="night.edf", start=datetime(2024, 2, 17, 23, 0), dated=True):
        edfio.Edf(
            [
                edfio.EdfSignal(np.arange(100.0), 10, label="SpO2"),
                edfio.EdfSignal(np.linspace(-1, 1, 2000), 200, label="ECG II"),
            ],
            patient=edfio.Patient(name="Sample_Person"),
            recording=edfio.Recording(startdate=start.date() if dated else None),
            starttime=start.time(),
            annotations=[edfio.EdfAnnotation(0, None, "lights off")],
        ).write(tmp_path / name)
        return tmp_path / name

    return write_edf


@pytest.fixture
def wfdb_record(write):
    """Two leads in format 16, written by hand: gain 200, and -32768 for a missing sample."""
    write(np.array([[200, 400], [-32768, 600], [100, -32768], [0, 200]], "<i2").tobytes(), "r.dat")
    signals = "r.dat 16 200 16 0 0 0 0 V1\nr.dat 16 200 16 0 0 0 0 MLII\n"
    return write(f"r 2 360 4 23:10:05.5 03/04/2024\n{signals}# Sample Person\n", "r.hea")


@pytest.fixture
def write_ishne(write):
    """Leads V1 and II at 200 Hz, 2.5 and 5 microvolts a count, after a block of free text."""

    def write_ishne(counts=((400, 200), (800, -32768), (0, -400)), declared=None, day=17, codes=(11, 6)):
        note = b"Sample Person"
        declared = len(counts) if declared is None else declared
        header = struct.pack("<4ih", len(note), declared, 522, 522 + len(note), 1)
        header += struct.pack("<40s40s20s5h", b"Sample", b"Person", b"ID-777", 1, 1, 25, 12, 1961)
        header += struct.pack("<10h", day, 2, 2024, 1, 3, 2024, 23, 10, 5, 2)
        for values in (codes, (1, 1), (2500, 5000)):
            header += struct.pack("<12h", *values, *[-9] * 10)
        header += struct.pack("<h40sh248x", 0, b"digital", 200) + note
        checksum = struct.pack("<H", crc_hqx(header, 0xFFFF))
        return write(b"ISHNE1.0" + checksum + header + np.array(counts, "<i2").tobytes(), "holter.ecg")

    return write_ishne


@pytest.fixture
def write_zip(tmp_path):
    def write_zip(files, name="files.zip"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for inner, content in files.items():
                archive.writestr(inner, content.read_bytes() if isinstance(content, Path) else content)
        return tmp_path / name

    return write_zip
