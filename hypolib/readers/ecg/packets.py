"""ECG in nested JSON, a packet of samples to an object. With a packet to a line, it is read a line at a time."""

import re
from array import array
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from hypolib.errors import InputError
from hypolib.readers.archives import File
from hypolib.readers.ecg.devices import PACKETS, Packets
from hypolib.readers.ecg.leads import choose_lead
from hypolib.readers.ecg.sampling import tick_clock, timed_track, unix_start
from hypolib.readers.ecg.track import Track
from hypolib.readers.options import Options
from hypolib.readers.reporting import refusal
from hypolib.readers.tables.cells import is_missing, number
from hypolib.readers.tables.nested import documents

_FIRST_ARRIVALS = 30  # the least delayed of these packets gives the start, before the clocks can drift


@dataclass
class _Signal:
    samples: "array[float]" = field(default_factory=lambda: array("d"))
    ticks: "array[float]" = field(default_factory=lambda: array("d"))
    packets: list[int] = field(default_factory=list)  # the sample at which each begins
    lines: list[int] = field(default_factory=list)
    arrivals: list[tuple[int, float]] = field(default_factory=list)  # a sample's place and its Unix seconds


def read_packets(path: File, encoding: str, options: Options) -> Track | None:
    """One signal of the packets in a file; None if it has none."""
    signals: dict[tuple[str, str], _Signal] = defaultdict(_Signal)
    syncs = []
    for line, document in documents(path, encoding):
        for parent, device, packet in _objects(document, ""):
            try:
                if device.samples in packet:
                    _add(signals[parent, str(packet.get(device.sensor))], device, packet, line)
                elif device.sync:
                    syncs.append((packet[device.sync[0]] / 1e6, packet[device.sync[1]] / 1e3))
            except (TypeError, ValueError, KeyError, OverflowError):
                cause = f"a packet of {device.name} lacks a number for a sample or its time. Export it again."
                raise refusal(path, line, cause) from None
    if not signals:
        return None
    # Packets of these shapes are ECG, unless the key above them says what else they are.
    labels = [name if re.search(r"(?i)meas.|e[cek]g|ppg|acc", name) else "ECG" for name, _ in signals]
    if options.channel is None and len({sensor for _, sensor in signals}) > 1:
        raise InputError(f"{path}: holds several devices, so perhaps several people. Set channel=0 or 1.")
    signal = list(signals.values())[choose_lead(labels, options.channel, path)]
    samples, ticks = np.frombuffer(signal.samples), np.frombuffer(signal.ticks)
    samples[np.isinf(samples)] = np.nan
    if not np.isfinite(ticks).all():
        raise InputError(f"{path}: a packet's time is no number. Export it again.")
    first_tick, rows = ticks[0], None if len(ticks) == len(samples) else np.array(signal.packets)
    clock = tick_clock(ticks, "", options.fs, rows)
    if clock is None:
        return Track(path, samples, None, None)
    starts_s = [unix_s - np.interp(row, clock.rows, clock.seconds) for row, unix_s in signal.arrivals]
    starts_s += [unix_s + first_tick / 1e3 - tick_s for unix_s, tick_s in syncs[:1]]
    clock = replace(clock, start=unix_start(min(starts_s))) if starts_s else clock
    lines = signal.lines
    return timed_track(path, samples, clock, lambda row: lines[bisect(signal.packets, row) - 1], options.fs)


def _add(signal: _Signal, device: Packets, packet: dict[Any, Any], line: int) -> None:
    signal.packets.append(len(signal.samples))
    signal.lines.append(line)
    samples = _listed(packet[device.samples])
    if device.value:
        _extend(signal.samples, list(map(itemgetter(device.value), samples)))
        _extend(signal.ticks, list(map(itemgetter(device.tick), samples)))
    else:
        _extend(signal.samples, samples)
        _extend(signal.ticks, [packet[device.tick]])
    if device.arrival in packet and len(signal.arrivals) < _FIRST_ARRIVALS:
        signal.arrivals.append((len(signal.samples) - 1, number(str(packet[device.arrival])) / 1e3))


def _extend(numbers: "array[float]", values: list[Any]) -> None:
    try:
        numbers.fromlist(values)
    except TypeError:  # nulls, or numbers as text
        numbers.fromlist([np.nan if is_missing(str(value)) else float(value) for value in values])


def _listed(samples: Any) -> Any:
    """A packet's samples, out of an object that has nothing else."""
    return next(iter(samples.values())) if isinstance(samples, dict) and len(samples) == 1 else samples


def _objects(node: Any, parent: str) -> Iterator[tuple[str, Packets, dict[Any, Any]]]:
    """The packets and clock readings at any depth, each with the key above it."""
    if isinstance(node, list) and node and isinstance(node[0], dict | list):
        for item in node:
            yield from _objects(item, parent)
    elif isinstance(node, dict):
        for device in PACKETS:
            if _is_packet(node, device) or (device.sync and all(name in node for name in device.sync)):
                yield parent, device, node
                return
        for name, item in node.items():
            yield from _objects(item, name)


def _is_packet(node: dict[Any, Any], device: Packets) -> bool:
    samples = _listed(node.get(device.samples))
    if not isinstance(samples, list) or not samples:
        return False
    if device.value:
        return isinstance(samples[0], dict) and device.value in samples[0] and device.tick in samples[0]
    return device.tick in node and not isinstance(samples[0], dict | list)
