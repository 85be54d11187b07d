"""References that are a mean of channels: of all, of each shaft, or of chosen contacts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core import intervals
from ..core.channels.picks import nearest_spelling
from ..core.checks import check_option
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, listing, suggest, warn
from ..core.intervals import Intervals
from ..core.layout import PAIR, Layout
from ..io.signals.raw_layouts import layout_of
from ..io.signals.screening import least_faulty
from ..io.signals.selection import (
    auxiliary_channels,
    non_brain_channels,
    pick_channels,
    usable_samples,
)
from .base import BAD_REFERENCE, DerivedRaw, RawTransformer, rows_of

#: The values read at once (4 MB), unless that leaves a block shorter than `_SHORTEST_BLOCK`.
_BLOCK_VALUES = 1 << 19
_SHORTEST_BLOCK = 1024  # samples
#: The seconds marked around a step in the mean, which would ring in an HFO filter.
_STEP_WIDTH = 0.02
#: Stands in place of a mean's number for a channel from which nothing is subtracted.
_UNCHANGED = -1


@fill_doc
class AverageReference(RawTransformer):
    r"""Subtract a mean of good brain channels from every brain channel, lazily.

    Channels keep their names. Auxiliary channels pass unchanged, as do scalp channels beside
    intracranial ones unless they are picked. A channel that would have no reference but itself is
    dropped, and the result's ``left_out`` says so.

    A channel is out of the mean wherever it is NaN or has a ``BAD`` span of its own. The mean may
    step there, so 20 ms around each end of such a ``BAD`` span is marked ``BAD_reference``.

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
    BipolarMontage : Subtract the next contact on the shaft.
    LaplacianReference : Subtract the mean of each contact's neighbours.

    Notes
    -----
    Let :math:`R(t)` be the averaged channels that are usable at the time :math:`t`. Channel
    :math:`x_c` becomes

    .. math:: y_c(t) = x_c(t) - \frac{1}{|R(t)|} \sum_{r \in R(t)} x_r(t),

    and NaN where :math:`R(t)` is empty. Monsoor et al. [1]_ detect HFOs on the average of all
    channels that are free of artefacts.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    With a mean for each shaft, the channels of a shaft sum to zero.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 3, "HR": 3}, duration=2, random_state=0)
    >>> raw = patient.recordings[0]
    >>> by_shaft = hfo.AverageReference(by="shaft").transform(raw)
    >>> total = by_shaft.get_data(["HL1", "HL2", "HL3"]).sum(axis=0)
    >>> bool(abs(total).max() < 1e-12)
    True

    A single contact that serves as the reference is left out.

    >>> hfo.AverageReference(contacts="HL3").transform(raw).left_out
    {'HL3': 'no other channel to refer it to'}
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
        means, mean_number_of = self._assign_means(raw, layout, averaged)
        if all(number == _UNCHANGED for number in mean_number_of.values()):
            raise HFOError(
                f"An average reference needs two good channels or more"
                f"{' on one shaft' if self.by else ''}, and there is only {listing(averaged)}. "
                "Use no montage (--montage none)."
            )
        kept = [name for name in raw.ch_names if name in mean_number_of]
        dropped = [name for name in raw.ch_names if name not in mean_number_of]
        if self.by and dropped:
            warn(f"Left out, for want of a reference on their shaft: {listing(dropped)}.")

        mean_numbers = np.array([mean_number_of[name] for name in kept])
        members = {
            number: [raw.ch_names[row] for row in mean.rows] for number, mean in enumerate(means)
        }
        out = DerivedRaw(
            raw,
            _MeanSubtracted(raw, rows_of(raw, kept), mean_numbers, means),
            made_from={name: (name,) for name in kept},
            left_out=dict.fromkeys(dropped, "no other channel to refer it to"),
            mixed_from={name: (name, *members.get(mean_number_of[name], ())) for name in kept},
        )
        for number, mean in enumerate(means):
            affected = tuple(name for name in kept if mean_number_of[name] == number)
            if affected:
                # An annotation that names no channel applies to all of them.
                _mark_faults(out, mean, affected if self.by else ())
        return out

    def _assign_means(
        self, raw: mne.io.BaseRaw, layout: Layout, averaged: Sequence[str]
    ) -> tuple[list["_Mean"], dict[str, int]]:
        """Return the means, and the number of each channel's. One without a reference has none."""
        # A scalp channel that was picked for the mean is referred to it too.
        picked = set(averaged) - set(auxiliary_channels(raw))
        unchanged = set(non_brain_channels(raw)) - picked
        bad_spans = usable_samples(raw).bad
        groups = defaultdict(list)
        for name in raw.ch_names:
            groups[layout.shaft(name) if self.by else "all"].append(name)

        means: list[_Mean] = []
        mean_number_of = dict.fromkeys(unchanged, _UNCHANGED)
        for group, names in groups.items():
            # They are sorted so that the order of the channels cannot change the sum's rounding.
            members = sorted(set(names) & set(averaged))
            if self.contacts is None:  # a member's bad period is one of every channel
                members = least_faulty(raw, members)
            if group is None or not members:
                continue
            for name in names:
                is_own_reference = members == [name]
                if name not in unchanged and not is_own_reference:
                    mean_number_of[name] = len(means)
            absent = {
                place: bad_spans[name] for place, name in enumerate(members) if name in bad_spans
            }
            means.append(_Mean(rows_of(raw, members), absent))
        return means, mean_number_of

    def _averaged(self, raw: mne.io.BaseRaw, layout: Layout) -> list[str]:
        """Return the names of the channels that go into a mean."""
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
    """Return the good channels that the argument `contacts` names, in any spelling or as ranges."""
    auxiliary = auxiliary_channels(raw)
    usable = [name for name in raw.ch_names if name not in auxiliary and layout.role(name) != PAIR]
    # `resolve` may spell the contact C03 as the scalp's C3, so the shafts are searched first.
    on_shafts = [name for name in usable if layout.shaft(name) is not None]
    texts = [contacts] if isinstance(contacts, str) else contacts
    names = set()
    for text in texts:
        if text in usable:
            names.add(text)
            continue
        for contact in sorted(layout.resolve(text)):
            name = nearest_spelling(contact, on_shafts, layout)
            name = name or nearest_spelling(contact, usable, layout)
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
    ends = np.unique(np.concatenate(list(mean.absent.values())))
    steps = ends[(ends > 0) & (ends < out.n_times)]
    faults = [(step / sfreq - _STEP_WIDTH / 2, _STEP_WIDTH) for step in steps]
    if len(mean.absent) == len(mean.rows):
        all_absent = np.array([[0, out.n_times]])
        for absent in mean.absent.values():
            all_absent = intervals.intersect(all_absent, absent)
        faults += [(start, stop - start) for start, stop in all_absent / sfreq]
    if faults:
        onsets, durations = np.transpose(faults)
        out.annotations.append(
            out.first_time + onsets, durations, BAD_REFERENCE, [channels] * len(faults)
        )


@dataclass(frozen=True)
class _Mean:
    """A mean of channels, each of which is left out of it during its own ``BAD`` spans."""

    #: The row of each member in the parent recording.
    rows: NDArray[np.intp]
    #: The ``BAD`` samples of each member that has any, by its place in `rows`.
    absent: dict[int, Intervals]

    def of_block(
        self, data: NDArray[np.float64], data_rows: NDArray[np.intp], start: int
    ) -> NDArray[np.float64]:
        """Return the mean over a block of the parent, or NaN where no member is present.

        The block `data` holds the parent's rows `data_rows`, in rising order, from sample `start`.
        """
        length = data.shape[1]
        total = np.zeros(length)
        count = np.full(length, float(len(self.rows)))
        for place, row in enumerate(np.searchsorted(data_rows, self.rows)):
            present = np.isfinite(data[row])
            if place in self.absent:
                for first, stop in intervals.clip(self.absent[place], start, start + length):
                    present[first - start : stop - start] = False
            if present.all():
                total += data[row]
            else:
                np.add(total, data[row], out=total, where=present)
                count -= ~present
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


@dataclass(frozen=True)
class _MeanSubtracted:
    """The samples of a recording, with each channel's mean reference subtracted."""

    parent: mne.io.BaseRaw
    #: Each channel's row in the parent.
    rows: NDArray[np.intp]
    #: The place of each channel's reference in `means`, or `_UNCHANGED`.
    mean_numbers: NDArray[np.intp]
    means: list[_Mean]

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        mean_numbers = self.mean_numbers[channels].tolist()
        means = {number: self.means[number] for number in set(mean_numbers) - {_UNCHANGED}}
        member_rows = [mean.rows for mean in means.values()]
        needed = np.unique(np.concatenate([self.rows[channels], *member_rows]))
        own_rows = np.searchsorted(needed, self.rows[channels])

        block_length = max(_BLOCK_VALUES // len(needed), _SHORTEST_BLOCK)
        for offset in range(0, out.shape[1], block_length):
            block = out[:, offset : offset + block_length]
            first = start + offset
            data = self.parent.get_data(needed, first, first + block.shape[1])
            references = {
                number: mean.of_block(data, needed, first) for number, mean in means.items()
            }
            for target, row, number in zip(block, own_rows, mean_numbers, strict=True):
                np.subtract(data[row], references.get(number, 0.0), out=target)
