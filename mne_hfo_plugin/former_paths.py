"""Keeps the former import paths of modules that have moved, so that older programs still run."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PREFIX = "mne_hfo_plugin."

#: Where each module is now, by the path that it had in a release.
MOVED = {
    "classifiers.tensor_files": "classifiers.deep",
    "classifiers.training_events": "classifiers.labels",
    "cli.periods": "cli.settings",
    "core.annotations": "core.events.annotations",
    "core.atomic": "core.writing.atomic",
    "core.channel_types": "core.channels.types",
    "core.channels.spellings": "core.channels.picks",
    "core.coverage": "core.events.coverage",
    "core.event_files": "core.events.files",
    "core.event_table": "core.events.table",
    "core.events.addable_annotations": "core.events.annotations",
    "core.events.indexing": "core.events.selection",
    "core.events.mark_labels": "core.events.kinds",
    "core.events.migrations": "core.events.files",
    "core.kinds": "core.events.kinds",
    "core.labels": "core.channels.labels",
    "core.names": "core.channels.names",
    "core.progress": "core.feedback.progress",
    "core.tsv": "core.writing.tsv",
    "detectors.engine.channel_filters": "detectors.engine.bands",
    "imaging.contact_images": "imaging.bids_electrodes",
    "imaging.shaft_direction": "imaging.shaft_checks",
    "io.adapters.fif_files": "io.adapters.mne_readers",
    "io.cohorts": "io.clinical_tables.cohorts",
    "io.electrode_tables": "io.clinical_tables.electrode_tables",
    "io.exports": "io.outputs.exports",
    "io.formats.amplitudes": "io.opening.amplitudes",
    "io.formats.assembly": "io.opening.assembly",
    "io.formats.bids": "io.opening.bids",
    "io.formats.brainvision_markers": "io.formats.brainvision",
    "io.formats.catalogue": "io.opening.catalogue",
    "io.formats.channels": "io.opening.channels",
    "io.formats.edf_annotations": "io.formats.edf",
    "io.formats.faults": "io.parsing.faults",
    "io.formats.files": "io.parsing.files",
    "io.formats.frames": "io.parsing.frames",
    "io.formats.header": "io.parsing.header",
    "io.formats.intan_header": "io.formats.intan",
    "io.formats.mne_readers": "io.adapters.mne_readers",
    "io.formats.neo_objects": "io.adapters.neo_objects",
    "io.formats.neo_readers": "io.adapters.neo_readers",
    "io.formats.nihon_kohden_log": "io.formats.nihon_kohden",
    "io.formats.records": "io.parsing.records",
    "io.formats.timeline": "io.parsing.timeline",
    "io.formats.units": "io.opening.channels",
    "io.label_tables": "io.clinical_tables.label_tables",
    "io.lazy": "io.signals.lazy",
    "io.marks.mark_units": "io.clinical_tables.column_units",
    "io.opening.closed_formats": "io.opening.catalogue",
    "io.opening.triggers": "io.opening.assembly",
    "io.opening.units": "io.opening.channels",
    "io.other_tools": "io.marks.other_tools",
    "io.outcomes": "io.clinical_tables.outcomes",
    "io.outputs.review_files": "io.reviewing.files",
    "io.outputs.review_state": "io.reviewing.state",
    "io.outputs.review_step": "io.reviewing.outcome",
    "io.outputs.review_truth": "io.reviewing.outcome",
    "io.outputs.reviews": "io.reviewing.review",
    "io.parsing.labels": "io.parsing.header",
    "io.parsing.request": "io.parsing.header",
    "io.recordings": "io.signals.recordings",
    "io.results": "io.outputs.results",
    "io.reviews": "io.reviewing.review",
    "io.samples": "io.signals.recordings",
    "io.selection": "io.signals.selection",
    "io.signal_link": "io.signals.signal_link",
    "io.signals.joins": "io.signals.selection",
    "io.signals.samples": "io.signals.recordings",
    "io.tables": "io.clinical_tables.tables",
    "metrics.agreement": "metrics.scores",
    "protocols.learned_aucs": "protocols.ehfo",
    "viz.ehfo": "viz.validation",
    "viz.shaft_labels": "viz.name_places",
    "viz.shares": "viz.validation",
    "viz.sweep": "viz.search",
    "workflows.bids.pooling": "io.outputs.pooling",
    "workflows.bids.selection": "workflows.bids.summaries",
    "workflows.browsing": "viewing.browsing",
    "workflows.browsing.marking": "viewing.browsing.marking",
    "workflows.browsing.neighbours": "viewing.browsing.position",
    "workflows.browsing.overlays": "viewing.browsing.overlays",
    "workflows.browsing.pages": "viewing.browsing.pages",
    "workflows.browsing.position": "viewing.browsing.position",
    "workflows.browsing.scales": "viewing.browsing.scales",
    "workflows.browsing.spectrogram": "viewing.browsing.spectrogram",
    "workflows.browsing.stretches": "viewing.browsing.pages",
    "workflows.case": "viewing.case",
    "workflows.case_picture": "viewing.case_picture",
    "workflows.contact_checks": "viewing.contact_editor",
    "workflows.contact_drafts": "viewing.contact_drafts",
    "workflows.contact_editor": "viewing.contact_editor",
    "workflows.review_queues": "viewing.review_queues",
    "workflows.reviewed_result": "viewing.reviewed_result",
}

#: The same for the viewer's plugin.
MOVED_IN_PLUGIN = {
    "browser.display": "browser.arrangement",
    "browser.legibility": "browser.editing",
    "draft_layer": "drafts",
    "draft_offer": "drafts",
    "event_canvas": "event_plot",
    "fixed_points": "layers",
    "framing": "camera",
    "line_of_sight": "camera",
    "queue_bar": "bars",
    "rater_bar": "bars",
    "save_names": "widgets",
    "view_bar": "bars",
    "window_buttons": "bars",
}

_NEW_PATHS = {
    prefix + former: prefix + new
    for prefix, moved in {_PREFIX: MOVED, "napari_hfo.": MOVED_IN_PLUGIN}.items()
    for former, new in moved.items()
}


class FormerPaths:
    """An import hook that answers a former path with the very module that lives at the new one."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Claim the former paths, and leave every other import to Python."""
        if name in _NEW_PATHS:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the moved module in the place of the empty one."""
        sys.modules[module.__name__] = importlib.import_module(_NEW_PATHS[module.__name__])


def install() -> None:
    """Answer the former paths first, or a moved package's modules would be loaded twice."""
    sys.meta_path.insert(0, FormerPaths())


def keep_former_name(module: str, name: str, home: str) -> None:
    """Let a module go on giving a name whose `home` it must not import, when that is asked for."""
    namespace = vars(sys.modules[module])
    others = namespace.get("__getattr__")

    def find(asked: str) -> Any:
        if asked == name:
            return getattr(importlib.import_module(_PREFIX + home), name)
        if others is None:
            raise AttributeError(f"module {module!r} has no attribute {asked!r}")
        return others(asked)

    namespace["__getattr__"] = find
