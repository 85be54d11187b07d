"""Several detectors in one pass, and the sets that their events form."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_number, check_option
from ..core.docs import fill_doc
from ..core.errors import ParameterError, listing
from ..core.estimators import describe
from ..core.events.kinds import SPIKE
from ..core.events.table import stack_rows
from ..core.units import MILLISECONDS_PER_SECOND
from ..dsp.array_types import FloatArray, IntArray
from ..dsp.matching import first_come, overlapping_pairs
from ..metrics.matching import in_ticks
from .base import BaseDetector, Detector
from .catalogue import make_detector, short_name

#: The seconds of one channel that may have to be held at a time, unless an epoch is longer.
_LONGEST_WINDOW = 3600.0


@fill_doc
class UnionDetector(Detector):
    r"""The union of several detectors' events, from one pass through the signal.

    Two detectors' events on a channel are *partners* if their similarity exceeds ``threshold``
    [1]_. A pair of partners is one row, with the kind, bounds and fast ripple of the detector that
    is listed first.

    The column ``set`` is ``intersection`` for an event that all detectors found, a name like
    ``only_ste`` for one that no other did, and one like ``ste+mni`` in between. The columns
    ``found_by_ste`` and so on say the same for each detector.

    The spikes are those of the first detector that looks for them. An event that only another
    found is ``with_spike`` if it overlaps one of them.

    Parameters
    ----------
    detectors : list or None
        Detectors, their short names, or (name, detector) pairs. By default STE and MNI. Their
        parameters are reached by name: ``ste__threshold``. Those with one filter share its output.
    threshold : float
        The similarity that partners must exceed.
    similarity : {"paper", "iou"}
        How the similarity is measured; see Notes.
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    STEDetector : The first of the default members.
    MNIDetector : The second.
    mne_hfo_plugin.metrics.detector_agreement : Compare events that were detected separately.

    Notes
    -----
    Let two overlapping events have the starts :math:`s_1 \le s_2` and the ends :math:`e_1` and
    :math:`e_2`. The paper's similarity is 1 if one contains the other, and otherwise their overlap
    over the length of the later one:

    .. math:: \frac{e_1 - s_2}{e_2 - s_2}.

    The paper calls that the Jaccard index. The true index, or intersection over union, is what
    ``similarity="iou"`` gives:

    .. math:: \frac{\min(e_1, e_2) - s_2}{\max(e_1, e_2) - s_1}.

    Partners are merged one to one, the most similar first. An event whose partners are all taken
    keeps a row of its own, and still counts as found by their detector.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> union = hfo.UnionDetector(["ste", "hilbert"], threshold=0.5)
    >>> table = union.predict(patient).to_data_frame()
    >>> sorted(table["set"].unique())
    ['intersection', 'only_hilbert']
    """

    def __init__(
        self,
        detectors: Sequence[Any] | None = None,
        *,
        threshold: float = 0.95,
        similarity: str = "paper",
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.detectors = detectors
        self.threshold = threshold
        self.similarity = similarity
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _named(self) -> dict[str, BaseDetector]:
        """Return the members by their names. A name that is taken gets the member's number."""
        given = ("ste", "mni") if self.detectors is None else self.detectors
        if not isinstance(given, list | tuple) or len(given) < 2:
            raise ParameterError(f"detectors must be a list of two or more; got {given!r}.")
        named: dict[str, BaseDetector] = {}
        for number, item in enumerate(given, start=1):
            name, member = _name_and_member(item)
            while name in named:
                name = f"{name}_{number}"
            named[name] = member
        return named

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters.

        Parameters
        ----------
        deep : bool
            Whether to add those of each member, under names like ``ste__threshold``.

        Returns
        -------
        dict
            The parameters by their names.
        """
        parameters = super().get_params(deep=False)
        if not deep:
            return parameters
        try:
            members = self._named()
        except ParameterError:  # scikit-learn wants no checks here, so `fit` reports it
            return parameters
        for name, member in members.items():
            for key, value in member.get_params().items():
                parameters[f"{name}__{key}"] = value
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, those of the members included.

        Parameters
        ----------
        **parameters
            The new values. Those of a member are named like ``ste__threshold``.

        Returns
        -------
        UnionDetector
            This detector.
        """
        own = {key: value for key, value in parameters.items() if "__" not in key}
        nested = {key: value for key, value in parameters.items() if "__" in key}
        super().set_params(**own)
        if nested:
            members = {name: clone(member) for name, member in self._named().items()}
            for key, value in nested.items():
                name, _, parameter = key.partition("__")
                check_option("The detector before '__'", name, members)
                members[name].set_params(**{parameter: value})
            self.detectors = list(members.items())
        return self

    def _members(self) -> Sequence[BaseDetector]:
        return list(self._named().values())

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        check_option("similarity", self.similarity, ("paper", "iou"))
        for name, member in self._named().items():
            member.check_parameters()
            if member.picks is not None:
                raise ParameterError(f"Give picks to the union, not to its detector {name!r}.")
        epochs = [member.epoch for member in self._members()]
        milliseconds = [round(MILLISECONDS_PER_SECOND * epoch) for epoch in epochs]
        common = math.lcm(*milliseconds) / MILLISECONDS_PER_SECOND
        if common > max(_LONGEST_WINDOW, *epochs):
            raise ParameterError(
                f"Epochs of {listing(epochs)} s end together only every {common:g} s, which would "
                "have to be held in memory. Make each epoch divide the longest."
            )

    def description(self) -> dict[str, Any]:
        """Return what is saved of the union with its events.

        Returns
        -------
        dict
            Its ``name`` and ``parameters``, which hold each member's parameters and revision.
        """
        members = list(self._named().items())
        return describe(clone(self).set_params(detectors=members))

    def _combine(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        names = list(self._named())
        flags = [f"found_by_{name}" for name in names]
        events = []
        spikes = []
        rejected = []
        for member, table, own_flag in zip(self._members(), tables, flags, strict=True):
            table = table.assign(**{flag: flag == own_flag for flag in flags})
            is_rejected = table["reason"].notna()
            is_spike = table["kind"] == SPIKE
            events.append(table[~is_rejected & ~is_spike])
            rejected.append(table[is_rejected])
            if member._finds_spikes:
                spikes.append(table[~is_rejected & is_spike])

        union = events[0]
        for other in events[1:]:
            union = self._merged(union, other, flags)
        if spikes:
            union = _with_spikes(union, spikes[0])
        rows = stack_rows([union, *rejected])
        rows["set"] = _set_names(names, rows[flags])
        return rows.sort_values(["onset", "channel"], kind="stable", ignore_index=True)

    def _merged(self, first: pd.DataFrame, second: pd.DataFrame, flags: list[str]) -> pd.DataFrame:
        """Return the rows of both tables, with each pair of partners as the row of the first."""
        rows = stack_rows([first, second])
        first_rows, second_rows = self._partners(rows, len(first))

        # An event counts as found by the detectors of all its partners.
        found_alone = rows[flags].to_numpy(bool)
        found = found_alone.copy()
        np.logical_or.at(found, first_rows, found_alone[second_rows])
        np.logical_or.at(found, second_rows, found_alone[first_rows])
        rows[flags] = found

        one_to_one = first_come(first_rows, second_rows, len(rows))
        kept = first_rows[one_to_one]
        dropped = second_rows[one_to_one]
        for column in second.columns.difference(first.columns):
            rows.loc[kept, column] = rows.loc[dropped, column].to_numpy()
        return rows.drop(index=dropped)

    def _partners(self, rows: pd.DataFrame, n_first: int) -> tuple[IntArray, IntArray]:
        """Pair the first `n_first` rows with their partners in the rest, the most similar first."""
        ticks = _ticks_by_channel(rows)
        first_rows, second_rows = overlapping_pairs(ticks[:n_first], ticks[n_first:])
        second_rows = second_rows + n_first
        scores = similarity(ticks[first_rows], ticks[second_rows], self.similarity)
        order = np.argsort(-scores, kind="stable")
        order = order[scores[order] > self.threshold]
        return first_rows[order], second_rows[order]


def _name_and_member(item: Any) -> tuple[str, BaseDetector]:
    """Read an item of `detectors`: a detector, its short name, or a name paired with either."""
    is_pair = isinstance(item, list | tuple) and len(item) == 2
    member = item[1] if is_pair else item
    if isinstance(member, str):
        member = make_detector(member)
    if not isinstance(member, BaseDetector):
        raise ParameterError(f"detectors must be single HFO detectors; got {member!r}.")
    name = str(item[0]) if is_pair else short_name(member)
    return name, member


def _ticks_by_channel(rows: pd.DataFrame) -> IntArray:
    """Return each row's start, its stop and its channel's number, as integers."""
    channel_numbers, _ = rows["channel"].factorize()
    return in_ticks(rows.assign(group=channel_numbers))


def _with_spikes(events: pd.DataFrame, spikes: pd.DataFrame) -> pd.DataFrame:
    """Append the spikes, and fill in ``with_spike`` where an event's detector does not give it."""
    rows = stack_rows([events, spikes])
    ticks = _ticks_by_channel(rows)
    on_spike, _ = overlapping_pairs(ticks[: len(events)], ticks[len(events) :])
    overlaps = pd.Series(rows.index.isin(on_spike), rows.index)
    stated = rows.get("with_spike", overlaps)
    return rows.assign(with_spike=stated.fillna(overlaps).astype(bool))


def similarity(a: IntArray, b: IntArray, rule: str) -> FloatArray:
    """Return the similarity of overlapping intervals, given as rows that begin start, stop."""
    start_a, stop_a = a[:, :2].T
    start_b, stop_b = b[:, :2].T
    length_a = stop_a - start_a
    length_b = stop_b - start_b
    overlap = np.minimum(stop_a, stop_b) - np.maximum(start_a, start_b)
    if rule == "iou":
        return overlap / (length_a + length_b - overlap)
    one_contains_other = overlap == np.minimum(length_a, length_b)
    length_of_later = np.where(start_a > start_b, length_a, length_b)
    return np.where(one_contains_other, 1.0, overlap / length_of_later)


def _set_names(names: Sequence[str], found_by: pd.DataFrame) -> pd.Series:
    """Name each row's set, given a column for each detector that says whether it found the row."""
    patterns, pattern_of_row = np.unique(found_by.to_numpy(bool), axis=0, return_inverse=True)
    labels = np.array([_set_name(names, pattern) for pattern in patterns], object)
    return pd.Series(labels[pattern_of_row.ravel()], found_by.index, "str")


def _set_name(names: Sequence[str], found: Sequence[bool]) -> str:
    finders = [name for name, flag in zip(names, found, strict=True) if flag]
    if len(finders) == len(names):
        return "intersection"
    return f"only_{finders[0]}" if len(finders) == 1 else "+".join(finders)
