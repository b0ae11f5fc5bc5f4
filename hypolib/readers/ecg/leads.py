"""Which of a file's signals is the ECG, by their labels."""

import re
from collections.abc import Collection

from hypolib.errors import InputError, unknown, warn
from hypolib.readers.tables.cells import key
from hypolib.readers.tables.unread import INTERVALS

ECG_NAME = r"e[ck]g|\blead|^(ml ?)?(i|ii|iii)\b|^(av[rlf]|v[1-6]|mcl\d|cm\d|cc\d)\b|экг|心[电電]"
_LEAD_II = r"(^|\b(ml|lead|e[ck]g) ?)ii\b"
_LIMB_LEADS = {"di": "i", "dii": "ii", "diii": "iii", "d1": "i", "d2": "ii", "d3": "iii"}
INTERVAL_NAME = r"\b(rr[is]?|r r|nni?|ibis?|ppi|hr|bpm)\b|interval|heart ?rate"
# These describe an ECG or are derived from it, and often carry its name.
_ABOUT_ECG = (
    r"status|state\b|flag|leads? ?(off|on\b|fail|fault|loss)|\bloff|(dis)?connect|contact|qual|sqi|valid|"
    r"marker|event|annot|trigger|artifact|artefact|noise|saturat|imped|batter|resp|\bedr\b|peak|beat|"
    r"heart ?rate|(\b|e[ck]g)(hrv?|rri?|ibi|bpm|rate|gain|ok|id|count(er)?|seq\w*|index)\b"
)
_OTHER_SIGNAL = (
    r"pleth|ppg|puls|bvp|s[pa]o2|oxi|e[eom]g|\beda|gsr|breath|flow|thora[xc]|abdo|snor|nasal|press|co2|"
    r"\bacc|gyr|magn|temp|audio|sound|pcg|scg|bcg|gluco|"
    r"\b(a?bp|nibp|art|pap|cvp|icp|ir|red|green|chin|leg|loc|roc|fp[12z]|af\d|[fcpo]z|[fcpot][3-8]|o[12])\b"
)
_GENERIC = (  # a word that says nothing of the signal
    r"(ch(an(nel)?)?|sig(nal)?|samples?|val(ues?)?|data|body|raw|voltage|amplitude|adc|analog|input|col(umn)?|"
    r"counts?|record|wert|chest|[mμu]v|[a-z])?\d*"
)

Channel = str | int | None


def choose_lead(labels: list[str], channel: Channel, path: object, flags: Collection[int] = ()) -> int:
    """The position of the lead given by name, or by number from 0; by default lead II or the first ECG.

    `flags` are the signals that hold only 0 and 1, and give way to any other ECG.
    """
    if not labels:
        raise InputError(f"{path}: holds no signal.")
    names = [key(label) for label in labels]
    if not {"d0", "d4"} & set(names):  # Romance languages' limb leads, unless they are of a longer series
        names = [" ".join(_LIMB_LEADS.get(word, word) for word in name.split()) for name in names]
    shown = [label or str(i) for i, label in enumerate(labels)]
    if channel is None:
        return _likeliest(names, shown, path, flags)
    if isinstance(channel, str):
        wanted = key(channel)
        matches = [i for i, name in enumerate(names) if wanted in (name, key(labels[i]))]
        if not matches and not wanted.isdecimal():
            matches = [i for i, name in enumerate(names) if f" {wanted} " in f" {name} "]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{path}: several signals match {channel!r}. Set channel to one of {matches}.")
        if not re.fullmatch(r"-?\d{1,9}", channel):
            raise InputError(f"{path}: {unknown('channel', channel, shown)}")
    if not 0 <= int(channel) < len(labels):
        raise InputError(f"{path}: there is no channel {channel}. From 0, they are: {', '.join(shown)}.")
    return int(channel)


def _likeliest(names: list[str], shown: list[str], path: object, flags: Collection[int]) -> int:
    signals = [i for i, name in enumerate(names) if not re.search(_ABOUT_ECG, name)]
    # An EEG amplifier calls its ECG input 'EEG EKG1'.
    possible = [i for i in signals if re.search("e[ck]g", names[i]) or not re.search(_OTHER_SIGNAL, names[i])]
    leads = [i for i in possible if re.search(ECG_NAME, names[i])]
    leads = [i for i in leads if i not in flags] or leads
    if not leads:
        if any(re.search(INTERVAL_NAME, names[i]) for i in possible or range(len(names))):
            raise InputError(f"{path}: holds {INTERVALS} If a signal is one, set channel to it.")
        if len(signals) != 1 or not possible:
            raise InputError(
                f"{path}: no signal is labelled as ECG. If there is one all the same, set channel to it: "
                f"{', '.join(shown)}."
            )
        if not all(re.fullmatch(_GENERIC, word) for word in names[possible[0]].split()):
            warn(
                f"{path}: its only signal, {shown[possible[0]]!r}, is not labelled as ECG but was taken for "
                "one. Set channel to confirm it."
            )
        return possible[0]
    lead_ii = [i for i in leads if re.search(_LEAD_II, names[i])]
    if len(leads) > 1 and not lead_ii:
        warn(
            f"{path}: the first of {len(leads)} leads, {shown[leads[0]]!r}, was used. Set channel to choose."
        )
    return (lead_ii or leads)[0]
