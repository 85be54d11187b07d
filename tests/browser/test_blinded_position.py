"""A blinded page must not tell where its channel lies."""

import pytest

from mne_hfo_plugin.core.layout import layout_of_events
from mne_hfo_plugin.viewing.browsing.position import Position
from tests.signals import marks

CHANNELS = [f"A{number}" for number in range(1, 13)] + ["B1", "B2"]


def blinded(count):
    events = marks([(1, 0.1, "A1", "ripple")], CHANNELS)
    position = Position(events, layout_of_events(events), 1.0, count)
    position.set_blinded(True)
    return position


@pytest.mark.parametrize(("count", "rows", "middle"), [(1, 1, 0), (5, 5, 2), (64, 9, 4)])
def test_every_channel_comes_in_the_same_row_of_a_full_page(count, rows, middle):
    position = blinded(count)
    for channel in CHANNELS:
        position.choose(channel)
        assert position.shown[middle] == channel
        assert len(set(position.shown)) == rows


def test_neither_scrolling_nor_stepping_leaves_the_page_until_the_blinding_ends():
    position = blinded(5)
    position.choose("A1")
    position.scroll_to(6)
    assert position.shown == ["A4", "A5", "A1", "A2", "A3"]
    assert [position.channel_beside(rows) for rows in (-1, 3)] == ["A5", None]
    position.set_blinded(False)
    assert position.shown == ["A1", "A2", "A3", "A4", "A5"]
    assert [position.channel_beside(rows) for rows in (-1, 3)] == [None, "A4"]
