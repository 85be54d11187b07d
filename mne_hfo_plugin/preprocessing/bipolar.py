"""The bipolar montage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, listing, suggest
from ..core.names import Contact, contact_name, parse_channel, parse_channels
from ..io.selection import non_brain_channels
from .base import DerivedRaw, RawTransformer
from .pairs import find_pairs


class BipolarMontage(RawTransformer):
    """Subtract from each contact the next one on its shaft, lazily.

    Shafts and numbers come from the channels' names, and the new channels are named ``A1-A2``. No
    pair spans a missing contact, two shafts or, when `grids` or the recording's coordinates show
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
        if self.grids is not None and not isinstance(self.grids, Mapping):
            raise ParameterError(f"grids must be a dict such as {{'G': 8}}; got {self.grids!r}.")
        for shaft, row in (self.grids or {}).items():
            check_number(f"The row of grid {shaft}", row, at_least=2, whole=True)

    def plan(self, raw: mne.io.BaseRaw) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
        """Return the labels behind each channel to be formed, and why the others are left out."""
        others = non_brain_channels(raw)
        if self.pairs is not None:
            channels = dict(_given_pair(pair, raw.ch_names) for pair in self.pairs)
            used = {label for labels in channels.values() for label in labels}
            unused = [label for label in raw.ch_names if label not in used]
            return channels, {label: others.get(label, "in no given pair") for label in unused}
        positions = {
            channel["ch_name"]: channel["loc"][:3]
            for channel in raw.info["chs"]
            if np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any()
        }
        labels = [label for label in raw.ch_names if label not in others]
        channels, unpaired = find_pairs(labels, self.grids, positions)
        return channels, others | unpaired

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        channels, left_out = self.plan(raw)
        if not channels:
            raise HFOError(
                f"No bipolar pair can be formed from the channels {listing(raw.ch_names)}. "
                "Name the pairs with pairs=, or use no montage (--montage none)."
            )
        numbers = [[*map(raw.ch_names.index, labels), -1][:2] for labels in channels.values()]
        return DerivedRaw(raw, _Differences(raw, np.array(numbers)), channels, left_out)


def _given_pair(pair: Any, labels: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    ends = [str(contact) for contact in parse_channel(pair)] if isinstance(pair, str) else pair
    if isinstance(pair, str) and len(ends) != 2:
        ends = pair.split("-")
    if not isinstance(ends, list | tuple) or len(ends) != 2 or ends[0] == ends[1]:
        raise ParameterError(f"A pair is two contacts, 'A1-A2' or ('A1', 'A2'); got {pair!r}.")
    by_contact: dict[tuple[Contact, ...], str] = {
        contacts: label for label, contacts in reversed(parse_channels(labels).items()) if contacts
    }
    found = []
    for end in map(str, ends):
        label = end if end in labels else by_contact.get(parse_channel(end))
        if label is None:
            raise ParameterError(
                f"The pair {pair!r} needs a channel {end!r}.{suggest(end, labels)}"
            )
        found.append(label)
    return "-".join(contact_name(str(end)) for end in ends), tuple(found)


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
