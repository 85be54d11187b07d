"""References that are a mean of channels: of all, of each shaft, or of chosen contacts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core import intervals
from ..core.checks import check_option
from ..core.errors import HFOError, ParameterError, listing, suggest, warn
from ..core.intervals import Intervals
from ..core.layout import PAIR, Layout
from ..io.signals.raw_layouts import layout_of
from ..io.signals.selection import (
    auxiliary_channels,
    non_brain_channels,
    pick_channels,
    usable_samples,
)
from .base import DerivedRaw, RawTransformer

#: The values read at once (4 MB), unless that leaves a block shorter than `_SHORTEST_BLOCK`.
_BLOCK_VALUES = 1 << 19
_SHORTEST_BLOCK = 1024
#: The seconds marked around a step in the mean, which would ring in an HFO filter.
_STEP_WIDTH = 0.02
_UNCHANGED = -1


class AverageReference(RawTransformer):
    """Subtract a mean of good brain channels from every brain channel, lazily.

    Channels keep their names. Auxiliary channels pass unchanged, as do scalp channels beside
    intracranial ones unless they are picked. A channel that would have no reference but itself is
    dropped, and the result's ``left_out`` says so.

    A channel is out of the mean wherever it is NaN or has a ``BAD`` span of its own. The mean may
    step there, so 20 ms around each end of such a span is marked ``BAD_reference``.

    Parameters
    ----------
    picks : str, list, slice or None
        The channels to average, in any form that MNE takes. By default the good brain channels.
    by : {"shaft"} or None
        With ``"shaft"``, each shaft, strip or grid has its own mean.
    contacts : str, list of str or None
        The contacts to average instead, such as those in white matter: ``"A7-8, B9"``. One is
        enough.

    See Also
    --------
    LaplacianReference : Subtract the mean of each contact's neighbours.

    Examples
    --------
    >>> by_shaft = AverageReference(by="shaft").transform(raw)  # doctest: +SKIP
    >>> white_matter = AverageReference(contacts="HL7-8").transform(raw)  # doctest: +SKIP
    """

    _reads_names = True

    def __init__(
        self,
        picks: Any = None,
        *,
        by: str | None = None,
        contacts: str | Sequence[str] | None = None,
    ) -> None:
        self.picks = picks
        self.by = by
        self.contacts = contacts

    def _check_parameters(self) -> None:
        if self.by is not None:
            check_option("by", self.by, ("shaft",))
        if self.contacts is None:
            return
        if self.picks is not None:
            raise ParameterError("picks and contacts both name what to average. Give only one.")
        texts = list(self.contacts) if isinstance(self.contacts, Iterable) else []
        if not texts or not all(isinstance(text, str) for text in texts):
            raise ParameterError(f"contacts must be names such as 'A7-8'; got {self.contacts!r}.")

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        layout = layout_of(raw)
        averaged = self._averaged(raw, layout)
        unchanged = set(non_brain_channels(raw)) - (set(averaged) - set(auxiliary_channels(raw)))
        groups = defaultdict(list)
        for name in raw.ch_names:
            groups[layout.shaft(name) if self.by else "all"].append(name)
        bad = usable_samples(raw).bad
        means: list[_Mean] = []
        mean_of = dict.fromkeys(unchanged, _UNCHANGED)
        for group, names in groups.items():
            # Sorted, so that the order of channels does not reach the rounding.
            members = sorted(set(names) & set(averaged))
            if group is None or not members:
                continue
            mean_of |= {n: len(means) for n in names if n not in unchanged and [n] != members}
            absent = {row: bad[name] for row, name in enumerate(members) if name in bad}
            means.append(_Mean(np.array([*map(raw.ch_names.index, members)]), absent))
        if len(mean_of) == len(unchanged):
            raise HFOError(
                f"An average reference needs two good channels or more"
                f"{' on one shaft' if self.by else ''}, and there is only {listing(averaged)}. "
                "Use no montage (--montage none)."
            )
        kept = [name for name in raw.ch_names if name in mean_of]
        left_out = {n: "no other channel to refer it to" for n in raw.ch_names if n not in mean_of}
        if self.by and left_out:
            warn(f"Left out, for want of a reference on their shaft: {listing(left_out)}.")
        rows = np.array([*map(raw.ch_names.index, kept)])
        source = _LessMean(raw, rows, np.array([mean_of[name] for name in kept]), means)
        out = DerivedRaw(raw, source, {name: (name,) for name in kept}, left_out)
        for number, mean in enumerate(means):
            affected = tuple(name for name in kept if mean_of[name] == number)
            if affected:
                _mark_faults(out, mean, affected if self.by else ())
        return out

    def _averaged(self, raw: mne.io.BaseRaw, layout: Layout) -> list[str]:
        if self.contacts is not None:
            return _chosen_contacts(raw, layout, self.contacts)
        names, _ = pick_channels(raw, self.picks)
        if len(names) < 2:
            raise HFOError(
                f"An average reference needs two good channels or more, and there is only "
                f"{names[0]}. Use no montage (--montage none)."
            )
        return names


def _chosen_contacts(
    raw: mne.io.BaseRaw, layout: Layout, contacts: str | Sequence[str]
) -> list[str]:
    auxiliary = auxiliary_channels(raw)
    usable = [name for name in raw.ch_names if name not in auxiliary and layout.role(name) != PAIR]
    labels = {layout.key(name): name for name in reversed(usable)}
    names = set()
    for text in [contacts] if isinstance(contacts, str) else contacts:
        for contact in [text] if text in usable else sorted(layout.resolve(text)):
            name = contact if contact in usable else labels.get(layout.key(contact))
            if name is None:
                raise ParameterError(
                    f"contacts names {contact!r}, which is no referential brain channel of the "
                    f"recording.{suggest(contact, usable)}"
                )
            names.add(name)
    bad = sorted(names.intersection(raw.info["bads"]))
    if len(bad) == len(names):
        raise HFOError(f"No good contact is among the reference {contacts!r}. Choose others.")
    if bad:
        warn(f"Left out of the reference, as bad: {listing(bad)}.")
    return sorted(names.difference(bad))


def _mark_faults(out: mne.io.BaseRaw, mean: "_Mean", channels: tuple[str, ...]) -> None:
    """Annotate where a mean steps, and where none of its channels is left."""
    if not mean.absent:
        return
    sfreq = out.info["sfreq"]
    steps = np.unique(np.concatenate(list(mean.absent.values())))
    onsets = steps[(steps > 0) & (steps < out.n_times)] / sfreq - _STEP_WIDTH / 2
    spans = [(onset, _STEP_WIDTH) for onset in onsets]
    if len(mean.absent) == len(mean.rows):
        empty = np.array([[0, out.n_times]])
        for absent in mean.absent.values():
            empty = intervals.intersect(empty, absent)
        spans += [(start, stop - start) for start, stop in empty / sfreq]
    if spans:
        starts, durations = np.transpose(spans)
        out.annotations.append(
            out.first_time + starts, durations, "BAD_reference", [channels] * len(spans)
        )


@dataclass(frozen=True)
class _Mean:
    rows: NDArray[np.intp]  # in the parent
    absent: dict[int, Intervals]  # by place in `rows`

    def of(
        self, data: NDArray[np.float64], rows: NDArray[np.intp], start: int
    ) -> NDArray[np.float64]:
        """Return the mean of `rows` of a block that begins at sample `start`; NaN if of none."""
        total = np.zeros(data.shape[1])
        count = np.full(data.shape[1], float(len(rows)))
        for number, row in enumerate(rows):
            present = np.isfinite(data[row])
            if number in self.absent:
                for first, last in intervals.clip(self.absent[number], start, start + len(total)):
                    present[first - start : last - start] = False
            if present.all():
                total += data[row]
            else:
                np.add(total, data[row], out=total, where=present)
                count -= ~present
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


@dataclass(frozen=True)
class _LessMean:
    parent: mne.io.BaseRaw
    rows: NDArray[np.intp]  # each channel's row in the parent
    mean_of: NDArray[np.intp]  # each channel's place in `means`, or _UNCHANGED
    means: list[_Mean]

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        numbers = self.mean_of[channels].tolist()
        means = {number: self.means[number] for number in set(numbers) - {_UNCHANGED}}
        needed = np.unique(np.concatenate([self.rows[channels], *(m.rows for m in means.values())]))
        wanted = np.searchsorted(needed, self.rows[channels])
        step = max(_BLOCK_VALUES // len(needed), _SHORTEST_BLOCK)
        for first in range(0, out.shape[1], step):
            block = out[:, first : first + step]
            data = self.parent.get_data(needed, start + first, start + first + block.shape[1])
            references = {
                number: mean.of(data, np.searchsorted(needed, mean.rows), start + first)
                for number, mean in means.items()
            }
            for target, row, number in zip(block, wanted, numbers, strict=True):
                np.subtract(data[row], references.get(number, 0.0), out=target)
