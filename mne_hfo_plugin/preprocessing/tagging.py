"""Putting on a recording what a user tagged in it by eye."""

from collections.abc import Sequence

import mne
import numpy as np

from ..core.errors import HFOError, listing
from ..io.signals.periods import annotate
from .base import RawTransformer

#: The annotations of tagged time, which `PeriodSelector` obeys. The first reads as a seizure.
TAGGED_SEIZURE = "tagged seizure"
TAGGED_TO_ANALYSE = "tagged to analyse"
TAGGED_TO_LEAVE_OUT = "tagged to leave out"
BAD_REASON = "tagged as bad"

Spans = Sequence[Sequence[float]]


class RecordingTagger(RawTransformer):
    """Mark one recording's tagged channels as bad, and annotate its tagged time.

    Being a step, it is saved with a result, whose signal therefore reopens without the tags' file.

    Parameters
    ----------
    bad : list of str
        Channels, as the recording's file names them.
    seizure, analyse, leave_out : list of (start, stop)
        Seconds from the recording's first sample.
    """

    def __init__(
        self,
        bad: Sequence[str] = (),
        seizure: Spans = (),
        analyse: Spans = (),
        leave_out: Spans = (),
    ) -> None:
        self.bad = bad
        self.seizure = seizure
        self.analyse = analyse
        self.leave_out = leave_out

    def _check_parameters(self) -> None:
        """Check nothing: tags are checked when their file is read."""

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        if missing := [name for name in self.bad if name not in raw.ch_names]:
            raise HFOError(
                f"The recording lacks {listing(missing)}, tagged as bad. Remove that tag."
            )
        raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *self.bad]))
        raw.bad_reasons = getattr(raw, "bad_reasons", {}) | dict.fromkeys(self.bad, BAD_REASON)
        for text, spans in {
            TAGGED_SEIZURE: self.seizure,
            TAGGED_TO_ANALYSE: self.analyse,
            TAGGED_TO_LEAVE_OUT: self.leave_out,
        }.items():
            annotate(raw, np.array(spans, float), text)
        return raw
