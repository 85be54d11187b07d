"""Finding the times at which a contact holds no usable brain signal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core import intervals
from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.array_types import FloatArray
from ..dsp.signal_quality import BlockGrid, Quality, measure_blocks
from ..dsp.verdicts import INTACT, Usual, judge, usual_values
from ..io.signals.recordings import open_recording
from ..io.signals.screening import Screen, screened_faults
from ..io.signals.selection import auxiliary_channels, pick_channels, usable_samples
from .bad_channels import IntactGlances, measure_window
from .base import DerivedRaw, RawTransformer, rows_of
from .glances import glances
from .screened_source import ScreenedSource

#: The seconds that `BadPeriodFinder.find` judges at a time, which keeps its memory flat.
_PIECE_SECONDS = 600
_COLUMNS = {"onset": float, "duration": float, "channel": "str", "reason": "str"}


@fill_doc
class BadPeriodFinder(RawTransformer):
    r"""Leave out the times at which a contact is faulty. Use it before a montage.

    The samples stay as they are, and are judged while a detector reads them. The detector leaves a
    channel out of its thresholds and its rates while any contact that goes into it is faulty, and
    warns of it. The reasons are ``flat``, ``saturated``, ``no brain signal``, ``noisy`` and
    ``stimulation``.

    Parameters
    ----------
    noise_ratio : float
        A contact is noisy while its floor at high frequencies is this many times its usual one,
        beyond what the growth of its slow activity explains.

    See Also
    --------
    BadChannelFinder : Mark whole channels. After this step, it judges by their intact time.
    PeriodSelector : Leave out annotated times, such as seizures.

    Notes
    -----
    Each contact is measured in blocks of 0.25 s. They give its slow activity :math:`S`, at 6 and
    16 Hz, its mains noise :math:`M`, and its floor :math:`F`, from the fourth difference over 1 ms.
    The usual values :math:`S_0`, :math:`M_0` and :math:`F_0` come from up to 30 windows of 2 s. Of
    those in which the spectrum falls as a brain's does, the fifth with the lowest floor is taken.
    With ``noise_ratio`` :math:`b`, a block is noisy if

    .. math::

        F > b F_0 \operatorname{clip}(S / S_0, 1, 5) \quad \text{or} \quad M > \max(20 M_0, 3 S).

    It holds no brain signal if its spectrum does not fall and :math:`S < S_0 / 8`, :math:`F` is
    under 0.7 µV or :math:`M > 100 S`; or if :math:`S` is under both :math:`S_0 / 8` and 0.5 µV.
    These faults count where they hold in most of nine blocks, so spikes and HFOs count for nothing.

    A block is flat if a value lasts 0.1 s, and saturated if it is cut off at an extreme.
    Stimulation is a train of three or more pulses, at 0.5 Hz or faster, each of which rises by
    100 µV and by a quarter of its block's extent within 1 ms, and does not oscillate. Each fault is
    widened by a block. These rules are this package's own.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, duration=12, random_state=0)
    >>> raw = patient.recordings[0]
    >>> raw["HL3", 4 * 2000 : 8 * 2000] = 0.0
    >>> hfo.BadPeriodFinder().find(raw)
       onset  duration channel reason
    0   3.75       4.5     HL3   flat
    """

    def __init__(self, noise_ratio: float = 4.0) -> None:
        self.noise_ratio = noise_ratio

    def _check_parameters(self) -> None:
        check_number("noise_ratio", self.noise_ratio, above=1)

    @obeys_verbose
    def find(self, recording: Any, *, verbose: Verbose = None) -> pd.DataFrame:
        """List the bad periods of a recording's good brain channels. This reads all of it.

        Parameters
        ----------
        recording : Raw, path or BIDSPath
            The recording.
        %(verbose)s

        Returns
        -------
        DataFrame
            The ``onset`` and ``duration`` in seconds, the ``channel`` and the ``reason`` of each
            period, in the order of time.
        """
        raw = self.transform(open_recording(recording))
        names, _ = pick_channels(raw)
        sfreq = raw.info["sfreq"]
        usable = usable_samples(raw)
        length = round(_PIECE_SECONDS * sfreq)
        pieces = [
            (first, min(first + length, stop))
            for start, stop in usable.common.tolist()
            for first in range(start, stop, length)
        ]
        rows = [
            (start / sfreq, (stop - start) / sfreq, name, reason)
            for name, faults in zip(
                names, screened_faults(raw, names, np.array(pieces)), strict=True
            )
            for reason, spans in faults.items()
            for start, stop in intervals.intersect(spans, usable.of(name)).tolist()
        ]
        table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        return table.sort_values("onset", kind="stable", ignore_index=True)

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        # Scalp and bad channels are screened too, since a later step may pick them.
        auxiliary = auxiliary_channels(raw)
        names = [name for name in raw.ch_names if name not in auxiliary]
        if not names:
            return raw
        seen = _glance(raw, names, self.noise_ratio)
        rows = rows_of(raw, names)
        usual = np.full((len(Usual._fields), len(raw.ch_names), 1), np.nan, np.float32)
        usual[:, rows] = seen.usual
        faulty_glances = np.zeros(len(raw.ch_names), np.intp)
        faulty_glances[rows] = seen.is_faulty.sum(axis=0)

        source = ScreenedSource(raw, Usual(*usual), self.noise_ratio, faulty_glances)
        out = DerivedRaw(raw, source, {name: (name,) for name in raw.ch_names}, left_out={})
        out.screen = Screen(source, dict(zip(names, rows[:, None], strict=True)))
        out.intact_glances = IntactGlances.of(out, names, seen.intact_windows())
        return out


class _Seen(NamedTuple):
    """What the glances at a recording showed."""

    #: The `Usual` values, or NaN if the recording is too short to have any.
    usual: Usual | float
    #: For each window, the measures by which `BadChannelFinder` judges.
    by_window: list[FloatArray]
    #: For each window and contact, whether it has a fault.
    is_faulty: NDArray[np.bool_]

    def intact_windows(self) -> list[FloatArray]:
        """Return `by_window`, with NaN for the faults that are no reason to give up a contact."""
        is_never_intact = self.is_faulty.all(axis=0)
        # Such a contact may be bad as a whole. If all are such, the head box was unplugged.
        is_passed_over = self.is_faulty & (~is_never_intact | is_never_intact.all())
        return [
            np.where(passed_over, np.nan, measures)
            for passed_over, measures in zip(is_passed_over, self.by_window, strict=True)
        ]


def _glance(raw: mne.io.BaseRaw, names: Sequence[str], noise_ratio: float) -> _Seen:
    """Measure and judge the glances at a recording, which are read once for both finders."""
    sfreq = float(raw.info["sfreq"])
    by_block = []
    by_window = []
    for window, is_good in glances(raw, names):
        grid = BlockGrid(sfreq, window.shape[1])
        starts = grid.starts(range(grid.n_blocks))
        by_block.append(np.where(is_good[:, None], measure_blocks(window, starts, grid), np.nan))
        by_window.append(np.where(is_good, measure_window(window, sfreq), np.nan))
    if not by_block or not grid.n_blocks:
        return _Seen(np.nan, by_window, np.zeros((len(by_window), len(names)), bool))

    usual = usual_values(np.stack(by_block, axis=2), grid)
    verdicts = [judge(Quality(*blocks), usual, starts, grid, noise_ratio) for blocks in by_block]
    return _Seen(usual, by_window, (np.array(verdicts) != INTACT).any(axis=-1))
