"""What a channel's name says about its type, for exports that call everything EEG."""

import re
from collections import defaultdict
from collections.abc import Sequence

from .names import bare_name, parse_channels

#: MNE's types for the signals in which detectors look for HFOs.
BRAIN_TYPES = ("seeg", "ecog", "dbs", "eeg")

# What may follow a word: a side, a number, a polarity, or the mark of a repeated label.
_TAIL = r"[\s_-]*(?:[lr]|left|right)?[\s_-]*[0-9]*[+-]?(?:#[0-9]+)?"
_AUXILIARY = {
    "ecg": r"[lr]?(?:ecg|ekg).*",
    "emg": rf"[lr]?emg.*|(?:chin|[lr]?delt){_TAIL}",
    "eog": r"[lrhv]?eog.*|loc|roc|orb[0-9]*[+-]",
    "resp": rf"(?:resp|thor|thorax|abdo?|abdomen|chest|airflow|flow|snore){_TAIL}|resp\s.*",
    "stim": rf"(?:trig|trigger|status|sti|stim|events?|mkr|mark|marker|ttl|sync){_TAIL}",
    "misc": (
        rf"(?:dc|aux|ainp|adc|analog|spo2|sao2|osat|etco2|co2wave|pleth|pulse|puls|beat|photic"
        rf"|xyz|gnd|ground){_TAIL}|pr|hr|bp|e|ref|.*[a-z][0-9]*\+(?:-.*)?"
    ),
}
_PATTERNS = {kind: re.compile(pattern, re.IGNORECASE) for kind, pattern in _AUXILIARY.items()}
_MIDLINE = {"fpz", "fz", "cz", "pz", "oz"}
_TEN_TWENTY = {
    "fp": {1, 2},
    "f": {3, 4, 7, 8, 9, 10},
    "c": {3, 4},
    "p": {3, 4, 7, 8, 9, 10},
    "t": {1, 2, 3, 4, 5, 6, 7, 8, 9, 10},
    "o": {1, 2},
    "a": {1, 2},
    "m": {1, 2},
}
_DENSE_MIDLINE = {"afz", "fcz", "cpz", "poz"}
_TEN_TEN = _TEN_TWENTY | {
    **{key: set(range(1, 11)) for key in ("af", "f", "p", "po")},
    **{key: set(range(1, 7)) for key in ("fc", "c", "cp")},
    **{key: set(range(7, 11)) for key in ("ft", "tp")},
}


def auxiliary_type(label: str) -> str | None:
    """Return MNE's type (``ecg``, ``stim``, ``misc``...) if the name is not a brain signal's."""
    name = bare_name(label)
    candidates = (name, re.split(r"(?<=[0-9])-", name)[0])
    for kind, pattern in _PATTERNS.items():
        if any(pattern.fullmatch(candidate) for candidate in candidates):
            return kind
    return None


def scalp_channels(labels: Sequence[str]) -> set[str]:
    """Return the channels that are scalp positions, whose numbers are not neighbours.

    ``C3`` and ``C4`` alone lie over opposite hemispheres; among ``C1`` to ``C8`` they are contacts
    of a shaft. Names that either could have (``O1``, ``O2``) are scalp only beside ``Cz`` or the
    like. ``F1`` to ``F8`` are scalp only in a 10-10 cap, which ``FCz``, ``CPz`` or the like show.
    """
    midline, between = (
        {label for label in labels if bare_name(label).casefold() in names}
        for names in (_MIDLINE, _DENSE_MIDLINE)
    )
    dense = len(between) >= 2
    places = _TEN_TEN if dense else _TEN_TWENTY
    shafts: dict[str, dict[str, int]] = defaultdict(dict)
    for label, contacts in parse_channels(labels).items():
        if len(contacts) == 1:
            shafts[contacts[0].shaft][label] = contacts[0].number
    fitting = {
        shaft: members
        for shaft, members in shafts.items()
        if set(members.values()) <= places.get(shaft.casefold(), set())
        and (dense or not {1, 2, 3} <= set(members.values()))
    }
    homologues = sum({3, 4} <= set(members.values()) for members in fitting.values())
    if not midline and homologues < 2:
        return set()
    return midline.union(between, *fitting.values())
