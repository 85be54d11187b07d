from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mne_hfo_plugin.viz.name_places import Box, Name, place_names

CANVAS = Box(np.zeros(2), np.array([480, 700]))
LETTER = Box(np.array([30, 0]), np.array([20, 30]))
anchors = st.lists(st.tuples(st.integers(-100, 100), st.integers(-100, 100)), max_size=18)


@given(anchors)
def test_names_are_all_on_the_canvas_and_none_covers_another(anchors):
    points = np.reshape(anchors, (-1, 2))
    names = [Name(point, np.array([52, 15]), np.zeros(2)) for point in points]
    boxes = [*place_names(names, points, CANVAS, [LETTER]), LETTER]
    for box in boxes:
        assert (np.abs(box.centre) + box.size / 2 <= CANVAS.size / 2).all()
    for one, other in combinations(boxes, 2):
        assert (np.abs(one.centre - other.centre) >= (one.size + other.size) / 2).any()


def test_a_contact_off_the_canvas_gets_no_name():
    point = np.array([250, 0])
    assert place_names([Name(point, np.array([52, 15]), point)], point[None], CANVAS) == [None]
