"""Annotations of events that can be added to those of their recording.

MNE has two clocks. What is given undated to ``set_annotations`` counts from the first sample.
What is read from ``raw.annotations`` counts from the start of the acquisition, which lies
``first_time`` seconds earlier in a cropped recording.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..errors import HFOError, warn

#: Seconds within which two onsets are the same. MNE rounds them to microseconds when it crops.
_SAME_ONSET = 1e-5


@dataclass(frozen=True, eq=False)
class Clock:
    """What is known of a recording's time.

    Attributes
    ----------
    duration : float
        The recording's length in seconds.
    first_time : float or None
        The seconds from the start of the acquisition to the first sample.
    date : datetime or None
        The start of the acquisition.
    attached_onsets : array or None
        The onsets of the recording's own annotations.
    stated : bool
        Whether the user gave the recording, so that `attached_onsets` is complete.
    """

    duration: float
    first_time: float | None
    date: datetime | None = None
    attached_onsets: NDArray[np.float64] | None = None
    stated: bool = False


class EventAnnotations(mne.Annotations):
    """Undated annotations that count from the first sample, and join others on either clock.

    A sum with dated annotations is dated. A sum with undated ones counts from the first sample.
    Both are what ``set_annotations`` expects.
    """

    clock: Clock

    @classmethod
    def on_clock(cls, annotations: mne.Annotations, clock: Clock) -> "EventAnnotations":
        """Return annotations that count from the first sample, with their recording's clock."""
        result = cls(**_fields(annotations))
        result.clock = clock
        return result

    def copy(self) -> mne.Annotations:
        """Return plain annotations: MNE attaches a copy to a recording, and shifts its onsets."""
        return mne.Annotations(**_fields(self))

    def __add__(self, other: Any) -> mne.Annotations:
        if not isinstance(other, mne.Annotations):
            return NotImplemented
        if other.orig_time is not None:
            self._check_date(other.orig_time)
            return other + mne.Annotations(
                **_fields(self, self._first_time()), orig_time=other.orig_time
            )
        shift = -self._first_time() if self._is_attached(other) else 0.0
        total = self.copy() + mne.Annotations(**_fields(other, shift))
        return self.on_clock(total, self.clock)

    # Python asks a subclass on the right first, so this also serves raw.annotations + events.
    __radd__ = __add__
    __iadd__ = __add__

    def _first_time(self) -> float:
        if self.clock.first_time is None:
            warn(
                "These events do not say whether their recording was cropped, and are placed as "
                "if it was not. Give it with to_annotations(raw=raw)."
            )
        return self.clock.first_time or 0.0

    def _check_date(self, date: datetime) -> None:
        if self.clock.date not in (None, date):
            raise HFOError(
                "The annotations count from another date than the recording of the events. "
                "Set them on the recording first, and add to_annotations(raw=raw) to its own."
            )

    def _is_attached(self, other: mne.Annotations) -> bool:
        """Say whether undated annotations count from the start of the acquisition."""
        clock = self.clock
        if isinstance(other, EventAnnotations) or not len(other) or not clock.first_time:
            return False
        if other.onset.min() < clock.first_time - _SAME_ONSET:
            return False
        if other.onset.max() > clock.duration:
            return True
        if clock.attached_onsets is not None:
            distances = np.abs(clock.attached_onsets - other.onset[0])
            if (distances < _SAME_ONSET).any():
                return True
        if not clock.stated:
            warn(
                "The recording is cropped and has no date, so the other annotations are taken to "
                "be its raw.annotations. To have that checked, use to_annotations(raw=raw)."
            )
        return not clock.stated


def _fields(annotations: mne.Annotations, shift: float = 0.0) -> dict[str, Any]:
    """Return the arguments that make a copy of annotations, `shift` seconds later."""
    return {
        "onset": annotations.onset + shift,
        "duration": annotations.duration.copy(),
        "description": annotations.description.tolist(),
        "ch_names": list(annotations.ch_names),
        "extras": [dict(extras) for extras in annotations.extras],
    }
