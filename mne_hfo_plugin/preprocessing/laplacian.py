"""The Laplacian reference."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.errors import HFOError, listing
from ..io.signals.raw_layouts import layout_of
from ..io.signals.selection import non_brain_channels, usable_samples
from .base import DerivedRaw, RawTransformer
from .pairs import Neighbours, check_grids, positions_of


class LaplacianReference(RawTransformer):
    """Subtract from each contact the mean of its good neighbours, lazily.

    On a shaft that is ``x[n] - (x[n - 1] + x[n + 1]) / 2``, and in a grid whose rows are known
    there are up to four neighbours. A contact at an end, or beside a missing or bad one, uses the
    neighbours that it has. Channels keep their names, and take over their neighbours' ``BAD``
    spans. All other channels are dropped, and the result's ``left_out`` says why.

    Parameters
    ----------
    grids : dict or None
        The number of contacts in a row, for each shaft that is a grid: ``{"G": 8}``. The layout
        or the recording's coordinates can give it too.

    See Also
    --------
    BipolarMontage : Subtract only the next contact.
    AverageReference : Subtract the mean of all contacts, of a shaft, or of chosen ones.

    Examples
    --------
    >>> signal = LaplacianReference(grids={"G": 8}).transform(raw)  # doctest: +SKIP
    """

    _reads_names = True

    def __init__(self, *, grids: Mapping[str, int] | None = None) -> None:
        self.grids = grids

    def _check_parameters(self) -> None:
        check_grids(self.grids)

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        left_out = non_brain_channels(raw)
        labels = [label for label in raw.ch_names if label not in left_out]
        neighbours = Neighbours(labels, layout_of(raw), self.grids, positions_of(raw))
        around = _good_neighbours(neighbours, raw.info["bads"])
        names = [label for label in labels if label in around]
        if not names:
            raise HFOError(
                f"None of the channels {listing(raw.ch_names)} is a contact with a good neighbour, "
                "so there is no Laplacian. Correct the layout (--layout), or use --montage none."
            )
        neighbours.warn_of_grids()
        for label in labels:
            if label not in around:
                reason = neighbours.reasons.get(label, "no good neighbouring contact")
                left_out[label] = f"no Laplacian: {reason}"
        rows = [np.array([*map(raw.ch_names.index, [name, *around[name]])]) for name in names]
        source = _LessNeighbours(raw, rows)
        out = DerivedRaw(raw, source, {name: (name,) for name in names}, left_out)
        for label, spans in usable_samples(raw).bad.items():
            if spoiled := tuple(name for name in names if label in around[name]):
                starts, stops = spans.T / raw.info["sfreq"]
                out.annotations.append(
                    out.first_time + starts, stops - starts, "BAD_reference", [spoiled] * len(spans)
                )
        return out


def _good_neighbours(neighbours: Neighbours, bads: Sequence[str]) -> dict[str, list[str]]:
    around = defaultdict(list)
    for link in neighbours.along_rows() + neighbours.across_rows():
        for contact, other in (link, link[::-1]):
            if neighbours.labels[other] not in bads:
                around[neighbours.labels[contact]].append(neighbours.labels[other])
    return dict(around)


@dataclass(frozen=True)
class _LessNeighbours:
    parent: mne.io.BaseRaw
    rows: list[NDArray[np.intp]]  # for each channel, its index in the parent, then its neighbours'

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        needed = np.unique(np.concatenate([self.rows[channel] for channel in channels]))
        data = self.parent.get_data(needed, start, start + out.shape[1])
        for target, channel in zip(out, channels, strict=True):
            own, *others = np.searchsorted(needed, self.rows[channel])
            np.subtract(data[own], data[others].mean(axis=0), out=target)
