"""What is known of each glucose export. To add a device, add an entry here and a sample to the tests."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hypolib.readers.tables.cells import key
from hypolib.readers.tables.table import Table

Column = str | int  # a pattern for the `key` of its name, or its position from 0

_UNIT = r"mg ?dl|mmol|ммоль|мг дл|毫[摩克]"
_CGM = r"\b(cgm|mcg|mgc|scg)\b"
OWNER = r"(?i)^(name|naam|namn|navn|nimi|nom\w*) ?:."  # a title that says whose file it is
_SERIAL = r"seri(al|e\b|en)|sarjanumero|seryjny|серий|序列号"


@dataclass(frozen=True, kw_only=True)
class Device:
    """How to know an export, and what it does not say of itself. What is left out is found by name."""

    name: str
    # The signs, all of which must hold.
    named: tuple[str, ...] = ()  # each matches the name of some column
    placed: Mapping[int, str] = field(default_factory=dict)  # the name at a position, for translated headers
    holds: Mapping[int, str] = field(default_factory=dict)  # a column's distinct cells, sorted and spaced
    titled: str | None = None  # matches a cell above the header, as it is written
    # The facts.
    series: Column | None = None
    unit: str | None = None  # whatever the user's app shows
    usual_unit: str | None = None  # unless the user or the values say otherwise
    kind: Column | None = None  # says what each row is
    label: str | None = None  # a pattern for the series' rows in `kind`; "" for the commonest event
    time: Column | None = None
    utc_time: Column | None = None  # better than `time` once the zone is known
    dayfirst: bool = False
    counter: Column = r"transmitter ?(time|zeit)|long integer"  # keeps rising through a clock change
    serial: Column = rf"{_SERIAL}|^(device|transmitter|sensor) ?id$|^device$|^source ?name$"
    codes: Mapping[str, Mapping[float, str]] = field(default_factory=dict)  # by unit: 'Low' and 'High'
    errors: tuple[tuple[float, str], ...] = ()  # values below each limit are no readings, for this reason

    def fits(self, table: Table) -> bool:
        """Whether a table shows every sign of this export."""
        return (
            all(map(table.find, self.named))
            and (self.titled is None or any(re.search(self.titled, cell) for cell in table.title))
            and all(i in table.find(pattern) for i, pattern in self.placed.items())
            and all(
                re.fullmatch(pattern, " ".join(sorted(set(map(key, table.sample(i))))))
                for i, pattern in self.holds.items()
            )
        )


UNKNOWN_CODE = "Nightscout value from 13 to 38, neither a reading nor a known code"

_DEXCOM = Device(name="Dexcom Clarity", named=("thh mm ss", "^event type$"), kind="^event type$", label="")
_LIBRE = Device(name="LibreView", named=("^historic glucose",), series="^historic glucose")
_GLOOKO = Device(
    name="Glooko",
    named=("^cgm (glucose value|glukosewert)",),
    series="^cgm gl",
    codes={"mg/dL": {1: "Low", 2001: "High"}, "mmol/L": {0.1: "Low", 111.1: "High"}},
)

DEVICES = (
    _DEXCOM,
    replace(_DEXCOM, named=(), placed={1: "thh mm ss", 7: _UNIT, 10: ""}, kind=2, counter=12),
    _LIBRE,
    replace(_LIBRE, named=(), placed={4: _UNIT, 5: _UNIT}, holds={3: r"0( \d)*"}, series=4, serial=1),
    replace(_LIBRE, named=(), placed={3: _UNIT, 4: _UNIT}, holds={2: r"0( \d)*"}, series=3),  # desktop
    Device(name="Medtronic CareLink", named=("^sensor glucose", "^isig"), series="^sensor glucose"),
    Device(
        name="Nightscout",
        named=("^sgv$",),
        series="^sgv$",
        unit="mg/dL",
        time="^(date|mills)$",
        codes={"mg/dL": {39: "Low"}},
        errors=((13, "Nightscout error code"), (39, UNKNOWN_CODE)),
    ),
    Device(name="xDrip+ and Spike", named=("^udt cgms$",), series="^udt cgms$", unit="mg/dL", dayfirst=True),
    Device(
        name="Tidepool",
        named=("^(device ?time|timezone ?offset|upload ?id)$", "^type$", "^value$"),
        series="^value$",
        kind="^type$",
        label="cbg|cgm",
        utc_time="^(zulu )?time$",
        time="^device ?time$",
    ),
    _GLOOKO,
    replace(_GLOOKO, named=(), placed={1: rf"{_CGM}.*({_UNIT})", 2: _SERIAL}, series=1),
    replace(_GLOOKO, named=(), placed={1: rf"{_CGM}.*({_UNIT})"}, titled=OWNER, series=1),
    replace(_GLOOKO, named=(), placed={1: _UNIT, 2: _SERIAL}, titled=OWNER, series=1),
    Device(name="Apple Health", named=("^start ?date$", "^source ?name$"), time="^start ?date$"),
    Device(
        name="D1NAMO", placed={0: "^date$", 1: "^time$", 2: "^glucose$", 3: "^type$"}, usual_unit="mmol/L"
    ),
)
UNKNOWN = Device(name="")


def device_of(table: Table) -> Device:
    """The first device that fits, or `UNKNOWN`."""
    return next((device for device in DEVICES if device.fits(table)), UNKNOWN)


def located(table: Table, column: Column | None) -> list[int]:
    """The positions in a table of a device's column."""
    if isinstance(column, str):
        return table.find(column)
    return [column] if column is not None and column < len(table.names) else []
