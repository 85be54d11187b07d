"""The bipolar montage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.channels.names import bare_name
from ..core.errors import HFOError, ParameterError, listing, suggest
from ..core.layout import Layout
from ..io.signals.raw_layouts import layout_of
from ..io.signals.selection import non_brain_channels
from .base import DerivedRaw, RawTransformer
from .pairs import Neighbours, check_grids, positions_of


class BipolarMontage(RawTransformer):
    """Subtract from each contact the next one on its shaft, lazily.

    Shafts and numbers come from the recording's `Layout`, and the new channels are named ``A1-A2``.
    No pair spans a missing contact, two shafts or, when `grids`, the layout or coordinates show
    it, the end of a grid's row. A pair with a bad contact is bad, and takes over its ``BAD`` spans.
    Channels that are pairs already stay as they are; all others are dropped, and the result's
    ``left_out`` says why.

    Parameters
    ----------
    pairs : list or None
        The pairs to form instead, each as ``"A1-A3"`` or ``("A1", "A3")``.
    grids : dict or None
        The number of contacts in a row, for each shaft that is a grid: ``{"G": 8}``.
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
        if self.pairs is not None and not (isinstance(self.pairs, list | tuple) and self.pairs):
            raise ParameterError(f"pairs must be a list such as ['A1-A2']; got {self.pairs!r}.")
        check_grids(self.grids)

    def plan(self, raw: mne.io.BaseRaw) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
        """Return the labels behind each channel to be formed, and why the others are left out."""
        others = non_brain_channels(raw)
        if self.pairs is not None:
            layout = layout_of(raw)
            channels = dict(_given_pair(pair, raw.ch_names, layout) for pair in self.pairs)
            used = {label for labels in channels.values() for label in labels}
            unused = [label for label in raw.ch_names if label not in used]
            return channels, {label: others.get(label, "in no given pair") for label in unused}
        channels, unpaired = self._neighbours(raw).pairs()
        return channels, others | unpaired

    def _neighbours(self, raw: mne.io.BaseRaw) -> Neighbours:
        others = non_brain_channels(raw)
        labels = [label for label in raw.ch_names if label not in others]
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
        numbers = [[*map(raw.ch_names.index, labels), -1][:2] for labels in channels.values()]
        return DerivedRaw(raw, _Differences(raw, np.array(numbers)), channels, left_out)


def _given_pair(pair: Any, labels: Sequence[str], layout: Layout) -> tuple[str, tuple[str, ...]]:
    ends = [str(contact) for contact in layout.ends(pair)] if isinstance(pair, str) else pair
    if isinstance(pair, str) and len(ends) != 2:
        ends = pair.split("-")
    if not isinstance(ends, list | tuple) or len(ends) != 2 or ends[0] == ends[1]:
        raise ParameterError(f"A pair is two contacts, 'A1-A2' or ('A1', 'A2'); got {pair!r}.")
    by_key = {layout.key(label): label for label in reversed(labels)}
    found = []
    for end in map(str, ends):
        label = end if end in labels else by_key.get(layout.key(end))
        if label is None:
            raise ParameterError(
                f"The pair {pair!r} needs a channel {end!r}.{suggest(end, labels)}"
            )
        found.append(label)
    contacts = {label: layout.contacts(label) for label in found}
    names = [str(contacts[n][0]) if len(contacts[n]) == 1 else bare_name(n) for n in found]
    return "-".join(names), tuple(found)


@dataclass(frozen=True)
class _Differences:
    parent: mne.io.BaseRaw
    pairs: NDArray[np.intp]  # a second index of -1 passes the first through

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        pairs = self.pairs[channels]
        needed = np.unique(pairs[pairs >= 0])
        data = self.parent.get_data(needed, start, start + out.shape[1])
        for row, (a, b), paired in zip(
            out, np.searchsorted(needed, pairs), pairs[:, 1] >= 0, strict=True
        ):
            np.subtract(data[a], data[b] if paired else 0.0, out=row)
