"""The keys that the review's plot and the signal browser share."""

from typing import Any, NamedTuple

from qtpy.QtCore import Qt

from mne_hfo_plugin.core.events.kinds import FAST_RIPPLE, FRANDR, RIPPLE
from mne_hfo_plugin.io.reviewing.review import ACCEPTED, REJECTED, SPIKE

# Shift is not among them: a French keyboard needs it for the digits.
_COMMAND_MODIFIERS = Qt.ControlModifier | Qt.AltModifier | Qt.MetaModifier


class VerdictKey(NamedTuple):
    """What a key records, and its button's text and tip."""

    verdict: str
    text: str
    tip: str


VERDICT_KEYS = {
    Qt.Key_A: VerdictKey(ACCEPTED, "Accept (A)", "Accept the event."),
    Qt.Key_R: VerdictKey(REJECTED, "Reject (R)", "Reject the event."),
    Qt.Key_S: VerdictKey(SPIKE, "On spike (S)", "Accept it as riding on a spike."),
    Qt.Key_1: VerdictKey(RIPPLE, "Ripple (1)", "Accept it as a ripple."),
    Qt.Key_2: VerdictKey(FAST_RIPPLE, "FR (2)", "Accept it as a fast ripple."),
    Qt.Key_3: VerdictKey(FRANDR, "FRandR (3)", "Accept it as a ripple with a fast ripple."),
}


def key_of(event: Any) -> int | None:
    """Return the key of a key event. Ctrl+Z stands for U, and any other shortcut for none."""
    if event.modifiers() == Qt.ControlModifier and event.key() == Qt.Key_Z:
        return Qt.Key_U
    return None if event.modifiers() & _COMMAND_MODIFIERS else event.key()
