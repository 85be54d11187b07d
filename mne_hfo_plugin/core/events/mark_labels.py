"""What the label of a mark, such as ``"Fast ripple"`` or ``"muscle artifact"``, says it is."""

import re
from typing import NamedTuple

from .kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, parse_kind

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
