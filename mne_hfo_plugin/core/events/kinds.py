"""The kinds of event, the rates that count them, and the labels by which people name them."""

import re
from typing import NamedTuple

RIPPLE = "ripple"
FAST_RIPPLE = "fast_ripple"
FRANDR = "frandr"
#: An HFO whose band its source does not give.
HFO = "hfo"
#: Activity below 80 Hz, which never counts as an HFO.
SLOW = "slow"

#: The kinds that a row of the event table may have.
KINDS = (RIPPLE, FAST_RIPPLE, FRANDR, HFO, SLOW)

#: An interictal spike, with or without an HFO on it. Spikes have a table of their own.
SPIKE = "spike"
#: A ripple or FRandR on a spike.
SPIKE_RIPPLE = "spike_ripple"
#: The root of the product of a channel's spike rate and HFO rate (Roehri et al. 2018).
CROSS = "cross"

#: The rates that only a detector of spikes can give.
SPIKE_KINDS = (SPIKE, SPIKE_RIPPLE, CROSS)

#: Band edges in Hz.
BANDS = {RIPPLE: (80.0, 250.0), FAST_RIPPLE: (250.0, 500.0)}

#: The kinds of row that each rate counts. As in the papers, an FRandR counts in both bands.
COUNTED = {
    HFO: (RIPPLE, FAST_RIPPLE, FRANDR, HFO),
    RIPPLE: (RIPPLE, FRANDR),
    FAST_RIPPLE: (FAST_RIPPLE, FRANDR),
    FRANDR: (FRANDR,),
}

#: Every kind that has a rate.
RATE_KINDS = (*COUNTED, *SPIKE_KINDS)

#: The HFO markers that can lead a patient's findings, the most specific first.
HFO_MARKERS = (FRANDR, FAST_RIPPLE, SPIKE_RIPPLE, RIPPLE)
#: As the kind of an area, this asks for the leading marker.
AUTO = "auto"
#: Every kind that an area can be asked for.
AREA_KINDS = (AUTO, *RATE_KINDS)

#: How each kind is written in a sentence.
LABELS = {
    HFO: "HFO",
    RIPPLE: "ripple",
    FAST_RIPPLE: "fast ripple",
    FRANDR: "FRandR",
    SLOW: "slow activity",
    SPIKE: "spike",
    SPIKE_RIPPLE: "spike ripple",
    CROSS: "cross",
}

_SPELLINGS = {
    "r": RIPPLE,
    "ripples": RIPPLE,
    "fr": FAST_RIPPLE,
    "fastripple": FAST_RIPPLE,
    "fastripples": FAST_RIPPLE,
    "hfos": HFO,
    "gamma": SLOW,
} | {kind: kind for kind in KINDS}

_HFO_WORD = r"(?:fast ?ripples?|ripples?|hfos?|frs?|r)\b"
_SPIKE_WORD = r"(?:(?:poly)?spikes?|spk|ieds?|iis|sharps?|epileptiform|discharges?)\b"
_NEGATION = r"\b(?:no|non|not|not an?|without|false) ?"

_ARTEFACT = re.compile(r"^(?:bad|edge)|art[ei]fa[ck]t|\b(?:art|noise|noisy|muscle|emg|movement)\b")
_DENIED = re.compile(rf"{_NEGATION}{_HFO_WORD}|\b(?:false|rejected|baseline|background)\b")
_OTHER_EVENT = re.compile(r"\b(?:seizures?|spindles?|stim|stimulation|k complex|slow waves?)\b")
_SPIKE = re.compile(rf"^spike|\b{_SPIKE_WORD}")
_NO_SPIKE = re.compile(_NEGATION + _SPIKE_WORD)
_NO_ARTEFACT = re.compile(rf"{_NEGATION}(?:art[ei]fa[ck]ts?|noise)\b")


class Meaning(NamedTuple):
    """The `kind` of an HFO, or that the mark is `no_hfo`. Neither, if the label is unknown."""

    kind: str | None = None
    no_hfo: bool = False
    with_spike: bool | None = None

    @property
    def known(self) -> bool:
        """Whether the label was understood."""
        return self.kind is not None or self.no_hfo


def parse_kind(text: str) -> str | None:
    """Return the kind that a label such as ``"Fast ripple"`` or ``"FR"`` means, if any."""
    return _SPELLINGS.get("".join(filter(str.isalpha, text.casefold())))


def meaning_of(label: str) -> Meaning:
    """Read a label. A ripple on a spike is an HFO; a spike alone, or a false ripple, is none."""
    if kind := parse_kind(label):
        return Meaning(kind)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    text = " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))
    text = _NO_ARTEFACT.sub("", text)
    if _ARTEFACT.search(text) or _DENIED.search(text):
        return Meaning(no_hfo=True)
    denies_spike = _NO_SPIKE.search(text) is not None
    names_spike = _SPIKE.search(text) is not None and not denies_spike
    kinds = {parse_kind(word) for word in re.findall(rf"\b{_HFO_WORD}", text)}
    if not kinds:
        return Meaning(no_hfo=names_spike or _OTHER_EVENT.search(text) is not None)
    with_spike = names_spike if names_spike or denies_spike else None
    bands = kinds & {RIPPLE, FAST_RIPPLE}
    kind = FRANDR if len(bands) > 1 else next(iter(bands), HFO)
    return Meaning(kind, with_spike=with_spike)


def kind_at(frequency: float) -> str:
    """Return the kind of an oscillation at one frequency."""
    if frequency < BANDS[RIPPLE][0]:
        return SLOW
    return RIPPLE if frequency < BANDS[FAST_RIPPLE][0] else FAST_RIPPLE
