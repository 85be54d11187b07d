"""Following the resection mask while the user paints, replaces or deletes its layer."""

from dataclasses import replace
from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer

from .layers import MASK
from .panel import Panel

_PAUSE_MS = 120  # a stroke sends many events, and the mask is measured once after the last


class MaskPainting(QObject):
    """Keeps the case's resection in step with the mask's layer."""

    def __init__(self, dock: Panel) -> None:
        super().__init__(dock)
        self._dock = dock
        self._voxels = 0
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS, timeout=self._measure)
        dock.viewer.layers.events.removed.connect(self._on_removed)

    def watch(self) -> None:
        """Listen to the mask of the case that has just been shown."""
        mask = self._dock.scene.layers.get(MASK)
        if mask is None:
            return
        self._voxels = int(np.count_nonzero(mask.data))
        # A contact is drawn on every slice within 3 mm, so a flat brush would often miss it.
        mask.n_edit_dimensions = 3
        events = mask.events
        # Undoing a stroke has no event of its own.
        for event in (events.paint, events.set_data, events.labels_update, events.data):
            event.connect(self._on_change)

    def _on_change(self, event: Any) -> None:
        self._pause.start()

    def _on_removed(self, event: Any) -> None:
        if event.value is self._dock.scene.layers.get(MASK):
            self._take_strokes(event.value)  # the window may be closing
            self._pause.start()

    def _measure(self) -> None:
        layers = self._dock.scene.layers
        present = self._dock.viewer.layers
        if MASK not in layers:
            return
        if layers[MASK] in present:
            self._take_strokes(layers[MASK])
        elif any(layer in present for layer in layers.values()):  # or else the window was closed
            self._dock.case.drop_mask()
            self._dock.refresh()

    def _take_strokes(self, layer: Any) -> None:
        case = self._dock.case
        if case.mask is None:
            return
        voxels = int(np.count_nonzero(layer.data))
        if voxels != self._voxels or not np.may_share_memory(layer.data, case.mask.data):
            self._voxels = voxels
            case.keep_painted_mask(replace(case.mask, data=np.asarray(layer.data).T))
            self._dock.refresh()
