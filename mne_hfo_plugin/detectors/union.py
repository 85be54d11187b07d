"""Several detectors in one pass, and the sets that their events form."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_number, check_option
from ..core.errors import ParameterError, listing
from ..core.estimators import describe
from ..core.events.kinds import SPIKE
from ..core.events.table import stack_rows
from ..dsp.compiled import FloatArray, IntArray
from ..dsp.matching import first_come, overlapping_pairs
from ..metrics.matching import in_ticks
from .base import BaseDetector, Detector
from .catalogue import make_detector, short_name

_LONGEST_WINDOW = 3600.0  # s of one channel that may have to be held at a time


class UnionDetector(Detector):
    """The union of several detectors' events (Monsoor et al. 2023), from one pass of the signal.

    Two events on a channel are partners if their similarity exceeds `threshold`. A pair of
    partners is one row, with the kind, bounds and fast ripple of the detector listed first.
    The column ``set`` is ``intersection`` for an event that all found, ``only_ste`` for one that no
    other did, and ``ste+mni`` in between. ``found_by_ste`` and so on say the same for each one.

    The spikes are those of the first detector that looks for them, and an event that only
    another found is ``with_spike`` if it overlaps one.

    Parameters
    ----------
    detectors : list or None
        Detectors, their short names, or (name, detector) pairs. By default STE and MNI. Their
        parameters are reached by name: ``ste__threshold``. Those with one filter share its output.
    threshold : float
        The similarity that partners must exceed.
    similarity : {"paper", "iou"}
        ``iou`` is the intersection over the union. ``paper`` is 1 if one event contains the
        other, and otherwise their overlap over the length of the later one.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Monsoor T et al. (2023). Clin Neurophysiol 154:129-140.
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
        given = ("ste", "mni") if self.detectors is None else self.detectors
        if not isinstance(given, list | tuple) or len(given) < 2:
            raise ParameterError(f"detectors must be a list of two or more; got {given!r}.")
        named: dict[str, BaseDetector] = {}
        for item in given:
            paired = isinstance(item, list | tuple) and len(item) == 2
            member = item[1] if paired else item
            member = make_detector(member) if isinstance(member, str) else member
            if not isinstance(member, BaseDetector):
                raise ParameterError(f"detectors must be single HFO detectors; got {member!r}.")
            name = str(item[0]) if paired else short_name(member)
            named[f"{name}_{len(named) + 1}" if name in named else name] = member
        return named

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; with `deep`, those of each detector too."""
        parameters = super().get_params(deep=False)
        with suppress(ParameterError):  # `fit` reports it
            for name, member in self._named().items() if deep else ():
                parameters |= {f"{name}__{key}": v for key, v in member.get_params().items()}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, those of each detector included."""
        super().set_params(**{key: v for key, v in parameters.items() if "__" not in key})
        if nested := {key: v for key, v in parameters.items() if "__" in key}:
            named = {name: clone(member) for name, member in self._named().items()}
            for key, value in nested.items():
                name, _, parameter = key.partition("__")
                check_option("The detector before '__'", name, named)
                named[name].set_params(**{parameter: value})
            self.detectors = list(named.items())
        return self

    def _members(self) -> Sequence[BaseDetector]:
        return list(self._named().values())

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        check_option("similarity", self.similarity, ("paper", "iou"))
        for name, member in self._named().items():
            if member.fit([]).picks is not None:
                raise ParameterError(f"Give picks to the union, not to its detector {name!r}.")
        epochs = [member.epoch for member in self._members()]
        common = math.lcm(*(round(1000 * epoch) for epoch in epochs)) / 1000
        if common > max(_LONGEST_WINDOW, *epochs):
            raise ParameterError(
                f"Epochs of {listing(epochs)} s end together only every {common:g} s, which would "
                "have to be held in memory. Make each epoch divide the longest."
            )

    def _description(self) -> dict[str, Any]:
        return describe(clone(self).set_params(detectors=list(self._named().items())))

    def _combine(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        names = list(self._named())
        flags = [f"found_by_{name}" for name in names]
        tables = [
            table.assign(**{flag: flag == own for flag in flags})
            for table, own in zip(tables, flags, strict=True)
        ]
        kept = [table[table["reason"].isna()] for table in tables]
        rejected = [table[table["reason"].notna()] for table in tables]
        union, *others = (table[table["kind"] != SPIKE] for table in kept)
        for other in others:
            union = self._merged(union, other, flags)
        for member, table in zip(self._members(), kept, strict=True):
            if member._finds_spikes:
                union = _with_spikes(union, table[table["kind"] == SPIKE])
                break
        rows = stack_rows([union, *rejected])
        patterns, which = np.unique(rows[flags].to_numpy(bool), axis=0, return_inverse=True)
        labels = np.array([_set_name(names, found) for found in patterns], object)
        rows["set"] = pd.Series(labels[which.ravel()], rows.index, "str")
        return rows.sort_values(["onset", "channel"], kind="stable", ignore_index=True)

    def _merged(self, first: pd.DataFrame, second: pd.DataFrame, flags: list[str]) -> pd.DataFrame:
        rows = stack_rows([first, second])
        ticks, n = in_ticks(rows.assign(group=rows["channel"].factorize()[0])), len(first)
        i, j = overlapping_pairs(ticks[:n], ticks[n:])
        scores = similarity(ticks[i], ticks[j + n], self.similarity)
        best = np.argsort(-scores, kind="stable")[: np.sum(scores > self.threshold)]
        i, j = i[best], j[best] + n
        own = rows[flags].to_numpy(bool)
        found = own.copy()
        np.logical_or.at(found, i, own[j])
        np.logical_or.at(found, j, own[i])
        rows[flags] = found
        pairs = first_come(i, j, len(rows))
        i, j = i[pairs], j[pairs]
        for name in second.columns.difference(first.columns):
            rows.loc[i, name] = rows.loc[j, name].to_numpy()
        return rows.drop(index=j)


def _with_spikes(events: pd.DataFrame, spikes: pd.DataFrame) -> pd.DataFrame:
    """Append the spikes, and fill in ``with_spike`` where an event's detector does not give it."""
    rows = stack_rows([events, spikes])
    ticks = in_ticks(rows.assign(group=rows["channel"].factorize()[0]))
    on_spike, _ = overlapping_pairs(ticks[: len(events)], ticks[len(events) :])
    overlaps = pd.Series(rows.index.isin(on_spike), rows.index)
    stated = rows.get("with_spike", overlaps)
    return rows.assign(with_spike=stated.fillna(overlaps).astype(bool))


def similarity(a: IntArray, b: IntArray, rule: str) -> FloatArray:
    """Return the similarity of overlapping intervals, given as rows that begin start, stop."""
    overlap = np.minimum(a[:, 1], b[:, 1]) - np.maximum(a[:, 0], b[:, 0])
    length_a, length_b = a[:, 1] - a[:, 0], b[:, 1] - b[:, 0]
    if rule == "iou":
        return overlap / (length_a + length_b - overlap)
    later = np.where(a[:, 0] > b[:, 0], length_a, length_b)
    return np.where(overlap == np.minimum(length_a, length_b), 1.0, overlap / later)


def _set_name(names: Sequence[str], found: Sequence[bool]) -> str:
    finders = [name for name, flag in zip(names, found, strict=True) if flag]
    if len(finders) == len(names):
        return "intersection"
    return f"only_{finders[0]}" if len(finders) == 1 else "+".join(finders)
