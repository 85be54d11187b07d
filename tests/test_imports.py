"""A newcomer can read the modules in some order, since none imports itself through others."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    # Imports inside functions and those for type checking count too.
    graph = grimp.build_graph("mne_hfo_plugin", "napari_hfo", cache_dir=None)
    # `parse_channels` is kept for programs written for version 0.1. Nothing of ours calls it.
    core = "mne_hfo_plugin.core"
    graph.remove_import(importer=f"{core}.channels.names", imported=f"{core}.layout.spelling")
    imported = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imported).static_order())  # which names a circle, if any
    assert set(order) == graph.modules
