"""A recording's samples, unchanged, which are measured as they pass and judged on request."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from threading import Lock
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core import intervals
from ..core.events.time_index import lies_within
from ..core.intervals import Intervals
from ..dsp.array_types import FloatArray
from ..dsp.signal_quality import N_MEASURES, BlockGrid, Quality, measure_blocks
from ..dsp.verdicts import CONTEXT_BLOCKS, INTACT, REASONS, Usual, Verdicts, judge
from ..io.signals.screening import Faults
from ..io.signals.selection import usable_samples

#: Measures are kept in pages of this many blocks, which is about a minute.
_PAGE_BLOCKS = 256
#: The pages that are kept: two windows of ten minutes. A page that was dropped is measured again.
_MOST_PAGES = 24
#: Blocks that are read at a time when nothing else has read them: 4 s, a few megabytes.
_READ_BLOCKS = 16

_turning_pages = Lock()


@dataclass
class _Page:
    """The measures of some blocks of every channel, and which of them have been taken."""

    measures: FloatArray
    is_measured: NDArray[np.bool_]


@dataclass(eq=False)
class ScreenedSource:
    """The source of a screened recording, and the judge of its contacts.

    A block's measures depend only on its own samples, so no verdict depends on what was read
    before, in which pieces, or by which thread.
    """

    parent: mne.io.BaseRaw
    #: The usual values of each of the parent's channels.
    usual: Usual
    noise_ratio: float
    faulty_glances: NDArray[np.intp]
    _pages: OrderedDict[int, _Page] = field(default_factory=OrderedDict)

    def __post_init__(self) -> None:
        self.sfreq = float(self.parent.info["sfreq"])
        self.first_samp = int(self.parent.first_samp)
        self.n_times = int(self.parent.n_times)
        self._grid = BlockGrid(self.sfreq, self.n_times)
        self._usable = usable_samples(self.parent)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pages": OrderedDict()}

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        """Fill `out` with the parent's samples, and measure the blocks that they lie in."""
        stop = start + out.shape[1]
        blocks = self._grid.covering(start, stop)
        pages = list(self._pages_of(blocks))
        if all(page.is_measured[channels, on_page].all() for page, on_page, _ in pages):
            out[:] = self.parent.get_data(channels, start, stop)
            return
        starts = self._grid.starts(blocks)
        first = min(int(starts[0]), start)
        data = self.parent.get_data(channels, first, int(starts[-1]) + self._grid.width)
        out[:] = data[:, start - first : stop - first]
        measures = measure_blocks(data, starts - first, self._grid)
        for page, on_page, among_blocks in pages:
            page.measures[:, channels, on_page] = measures[:, :, among_blocks]
            page.is_measured[channels, on_page] = True

    def faults(self, groups: Sequence[NDArray[np.intp]], start: int, stop: int) -> list[Faults]:
        """Return where any contact of each group is faulty, in the blocks of some samples."""
        contacts = np.unique(np.concatenate(groups))
        blocks = self._grid.covering(start, stop)
        if not len(contacts) or not blocks:
            return [{} for _ in groups]
        verdicts = self._verdicts(contacts, blocks)
        has_fault = (verdicts != INTACT).any(axis=1)
        found = []
        for group in groups:
            rows = np.searchsorted(contacts, group)
            faulty = verdicts[rows[has_fault[rows]]]
            found.append(self._spans(faulty.min(axis=0), blocks) if len(faulty) else {})
        return found

    def _spans(self, verdicts: Verdicts, blocks: range) -> Faults:
        """Turn one channel's verdicts into spans of samples."""
        faults = {}
        for reason in np.unique(verdicts[verdicts != INTACT]):
            starts = (blocks.start + np.flatnonzero(verdicts == reason)) * self._grid.length
            spans = np.column_stack([starts, starts + self._grid.length])
            faults[REASONS[reason]] = intervals.merge(spans)
        return faults

    def _verdicts(self, contacts: NDArray[np.intp], blocks: range) -> Verdicts:
        """Judge some blocks, in the light of those around them."""
        around = range(
            max(blocks.start - CONTEXT_BLOCKS, 0),
            min(blocks.stop + CONTEXT_BLOCKS, self._grid.n_blocks),
        )
        quality = Quality(*self._measures(contacts, around))
        usual = Usual(*(values[contacts] for values in self.usual))
        verdicts = judge(quality, usual, self._grid.starts(around), self._grid, self.noise_ratio)
        return verdicts[:, blocks.start - around.start : blocks.stop - around.start]

    def _measures(self, contacts: NDArray[np.intp], blocks: range) -> FloatArray:
        """Return the measures of blocks. One that touches a gap or a ``BAD`` span has NaN."""
        measures = np.empty((N_MEASURES, len(contacts), len(blocks)), np.float32)
        is_measured = np.empty(measures.shape[1:], bool)
        for page, on_page, among_blocks in self._pages_of(blocks):
            # The marks are taken first, since another thread sets them after the measures.
            is_measured[:, among_blocks] = page.is_measured[contacts, on_page]
            measures[:, :, among_blocks] = page.measures[:, contacts, on_page]

        starts = self._grid.starts(blocks)
        is_usable = np.tile(self._lie_within(self._usable.common, starts), (len(contacts), 1))
        for row, contact in enumerate(contacts):
            name = self.parent.ch_names[contact]
            if name in self._usable.bad:
                is_usable[row] = self._lie_within(self._usable.of(name), starts)

        missing = np.flatnonzero((is_usable & ~is_measured).any(axis=0))
        for run_start, run_stop in intervals.merge(np.column_stack([missing, missing + 1])):
            for first in range(run_start, run_stop, _READ_BLOCKS):
                part = slice(first, min(first + _READ_BLOCKS, run_stop))
                own = starts[part]
                data = self.parent.get_data(contacts, own[0], own[-1] + self._grid.width)
                measures[:, :, part] = measure_blocks(data, own - own[0], self._grid)
        measures[:, ~is_usable] = np.nan
        return measures

    def _lie_within(self, spans: Intervals, starts: NDArray[Any]) -> NDArray[np.bool_]:
        """Say of each block whether all its measured samples lie in one of the spans."""
        return lies_within(spans, starts, starts + self._grid.width)

    def _pages_of(self, blocks: range) -> Iterator[tuple[_Page, slice, slice]]:
        """Yield the pages of blocks, each with the blocks' places on it and among `blocks`."""
        first = blocks.start
        while first < blocks.stop:
            number, place = divmod(first, _PAGE_BLOCKS)
            count = min(_PAGE_BLOCKS - place, blocks.stop - first)
            done = first - blocks.start
            yield self._page(number), slice(place, place + count), slice(done, done + count)
            first += count

    def _page(self, number: int) -> _Page:
        with _turning_pages:
            if number not in self._pages:
                shape = (len(self.parent.ch_names), _PAGE_BLOCKS)
                measures = np.empty((N_MEASURES, *shape), np.float32)
                self._pages[number] = _Page(measures, np.zeros(shape, bool))
            self._pages.move_to_end(number)
            if len(self._pages) > _MOST_PAGES:
                self._pages.popitem(last=False)
            return self._pages[number]
