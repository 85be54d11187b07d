"""The bipolar montage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.channels.names import bare_name
from ..core.channels.picks import nearest_spelling
from ..core.errors import HFOError, ParameterError, listing, suggest
from ..core.layout import Layout
from ..io.parsing.timeline import split_at
from ..io.signals.raw_layouts import layout_of
from ..io.signals.selection import non_brain_channels
from .base import DerivedRaw, RawTransformer, rows_of
from .pairs import Neighbours, check_grids, positions_of

#: Stands in place of the second contact's row for a channel that is a pair already.
_NO_ROW = -1


class BipolarMontage(RawTransformer):
    """Subtract from each contact the next one on its shaft, lazily.

    Shafts and numbers come from the recording's `Layout`, and the new channels are named ``A1-A2``.
    No pair spans a missing contact, two shafts or, when ``grids``, the layout or coordinates show
    it, the end of a grid's row. A pair with a bad contact is bad, and takes over its ``BAD`` spans.
    Channels that are pairs already stay as they are. All other channels are dropped, and the
    result's ``left_out`` says why.

    Parameters
    ----------
    pairs : list or None
        The pairs to form instead, each as ``"A1-A3"`` or ``("A1", "A3")``.
    grids : dict or None
        The number of contacts in a row, for each shaft that is a grid: ``{"G": 8}``.

    See Also
    --------
    AverageReference : Subtract the mean of all contacts, of a shaft, or of chosen ones.
    LaplacianReference : Subtract the mean of each contact's neighbours.

    Notes
    -----
    The channel that is named after contacts :math:`n` and :math:`n + 1` of a shaft holds

    .. math:: y_n(t) = x_n(t) - x_{n+1}(t).

    Its position is the midpoint of the two contacts.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, duration=2, random_state=0)
    >>> raw = patient.recordings[0]
    >>> hfo.BipolarMontage().transform(raw).ch_names
    ['HL1-HL2', 'HL2-HL3', 'HL3-HL4']
    >>> hfo.BipolarMontage(pairs=["HL1-HL3"]).transform(raw).ch_names
    ['HL1-HL3']
    """

    _reads_names = True

    def __init__(
        self,
        pairs: Sequence[str | tuple[str, str]] | None = None,
        *,
        grids: Mapping[str, int] | None = None,
    ) -> None:
        self.pairs = pairs
        self.grids = grids

    def _check_parameters(self) -> None:
        is_list = isinstance(self.pairs, list | tuple)
        if self.pairs is not None and not (is_list and self.pairs):
            raise ParameterError(f"pairs must be a list such as ['A1-A2']; got {self.pairs!r}.")
        check_grids(self.grids)

    def plan(self, raw: mne.io.BaseRaw) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
        """Say which pairs would be formed, without reading any sample.

        Parameters
        ----------
        raw : Raw
            The recording.

        Returns
        -------
        channels : dict
            The two labels behind each new channel, or one if it is a pair already.
        left_out : dict
            Why each other channel of the recording is in no pair.
        """
        non_brain = non_brain_channels(raw)
        if self.pairs is None:
            channels, unpaired = self._neighbours(raw).pairs()
            return channels, non_brain | unpaired
        layout = layout_of(raw)
        channels = dict(_given_pair(pair, raw.ch_names, layout) for pair in self.pairs)
        used = {label for labels in channels.values() for label in labels}
        unused = [label for label in raw.ch_names if label not in used]
        return channels, {label: non_brain.get(label, "in no given pair") for label in unused}

    def _neighbours(self, raw: mne.io.BaseRaw) -> Neighbours:
        non_brain = non_brain_channels(raw)
        labels = [label for label in raw.ch_names if label not in non_brain]
        return Neighbours(labels, layout_of(raw), self.grids, positions_of(raw))

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        channels, left_out = self.plan(raw)
        if not channels:
            raise HFOError(
                f"No bipolar pair can be formed from the channels {listing(raw.ch_names)}. "
                "Name the pairs with pairs=, or use no montage (--montage none)."
            )
        if self.pairs is None:
            self._neighbours(raw).warn_of_grids()
        rows = np.full((len(channels), 2), _NO_ROW)
        for pair_rows, labels in zip(rows, channels.values(), strict=True):
            pair_rows[: len(labels)] = rows_of(raw, labels)
        return DerivedRaw(raw, _Differences(raw, rows), channels, left_out)


def _given_pair(pair: Any, labels: Sequence[str], layout: Layout) -> tuple[str, tuple[str, ...]]:
    """Return the channel's name for an item of `pairs`, and the labels of its two ends."""
    found = []
    names = []
    for end in _ends_of(pair, layout):
        label = nearest_spelling(end, labels, layout)
        if label is None:
            raise ParameterError(
                f"The pair {pair!r} needs a channel {end!r}.{suggest(end, labels)}"
            )
        found.append(label)
        contacts = layout.contacts(label)
        names.append(str(contacts[0]) if len(contacts) == 1 else bare_name(label))
    return "-".join(names), tuple(found)


def _ends_of(pair: Any, layout: Layout) -> list[str]:
    """Return the two names in an item of `pairs`, as the user spelt them."""
    ends = pair
    if isinstance(pair, str):
        ends = [str(contact) for contact in layout.ends(pair)]
        if len(ends) != 2:  # names without contact numbers, such as "Cz-Pz"
            ends = pair.split("-")
    if not isinstance(ends, list | tuple) or len(ends) != 2 or ends[0] == ends[1]:
        raise ParameterError(f"A pair is two contacts, 'A1-A2' or ('A1', 'A2'); got {pair!r}.")
    return [str(end) for end in ends]


@dataclass(frozen=True)
class _Differences:
    """The samples of a bipolar montage."""

    parent: mne.io.BaseRaw
    #: For each channel, the parent's row and the row to subtract from it, or `_NO_ROW`.
    pairs: NDArray[np.intp]

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        pairs = self.pairs[channels]
        needed = np.unique(pairs[pairs != _NO_ROW])
        data = self.parent.get_data(needed, start, start + out.shape[1])
        rows = np.searchsorted(needed, pairs)
        is_pair = pairs[:, 1] != _NO_ROW
        # Along a shaft, both rows rise by one from each pair to the next, so one call does for all.
        follows = (np.diff(rows, axis=0) == 1).all(axis=1) & is_pair[1:] & is_pair[:-1]
        for shaft in split_at(~follows):
            first, second = rows[shaft.start]
            target = out[shaft]
            if is_pair[shaft.start]:
                np.subtract(data[first:][: len(target)], data[second:][: len(target)], out=target)
            else:
                target[:] = data[first]
