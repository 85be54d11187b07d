import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mne_hfo_plugin.core import intervals

pairs = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), max_size=8)


def members(spans):
    return {i for start, stop in spans for i in range(int(start), int(stop))}


@given(pairs, pairs)
def test_interval_arithmetic_agrees_with_sets(first, second):
    a, b = (intervals.merge(np.array(spans, int)) for spans in (first, second))
    assert members(a) == members(first)
    assert (a[1:, 0] > a[:-1, 1]).all()
    assert members(intervals.intersect(a, b)) == members(first) & members(second)
    assert members(intervals.subtract(a, b)) == members(first) - members(second)
    assert members(intervals.clip(a, 10, 30)) == members(first) & set(range(10, 30))
    assert intervals.length_before(a, [25])[0] == len(members(first) & set(range(25)))
