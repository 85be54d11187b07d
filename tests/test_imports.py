"""A newcomer can read the modules in some order, since none imports itself through others."""

from graphlib import TopologicalSorter

import grimp
import pytest


@pytest.fixture(scope="module")
def graph():
    # Imports inside functions and those for type checking count too.
    return grimp.build_graph("mne_hfo_plugin", "napari_hfo", cache_dir=None)


def test_no_modules_import_each_other_in_a_circle(graph):
    imported = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imported).static_order())  # which names a circle, if any
    assert set(order) == graph.modules


def test_core_does_not_reach_upwards_through_the_lazy_namespace(graph):
    importers = graph.find_modules_that_directly_import("mne_hfo_plugin")
    assert not importers & graph.find_descendants("mne_hfo_plugin.core")
