"""What a channel's name says about its type, for exports that call everything EEG."""

import re

from .names import bare_name

#: MNE's types for the signals in which detectors look for HFOs.
BRAIN_TYPES = ("seeg", "ecog", "dbs", "eeg")
INTRACRANIAL_TYPES = ("seeg", "ecog", "dbs")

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


def auxiliary_type(label: str) -> str | None:
    """Return MNE's type (``ecg``, ``stim``, ``misc``...) if the name is not a brain signal's."""
    name = bare_name(label)
    first_of_pair = re.split(r"(?<=[0-9])-", name)[0]
    for kind, pattern in _PATTERNS.items():
        if pattern.fullmatch(name) or pattern.fullmatch(first_of_pair):
            return kind
    return None
