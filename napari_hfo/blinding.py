"""Hiding from a blinded rater the parts of napari's own window that describe the layers."""

from typing import Any

from qtpy.QtWidgets import QDockWidget, QWidget

#: napari's panels that show the layers' thumbnails and their range of values.
_LAYER_PANELS = ("layer list", "layer controls")


class LayerCover:
    """Hides napari's panels of layers and its status of the layer under the pointer."""

    def __init__(self, viewer: Any, dock: QWidget) -> None:
        self._viewer = viewer
        self._dock = dock
        self._hidden: list[QDockWidget] = []
        self._active = None

    def set_covered(self, covered: bool) -> None:
        """Hide them, or bring back those that were hidden."""
        layers = self._viewer.layers
        if covered:
            self._active = layers.selection.active or self._active
            layers.selection.clear()  # the status bar gives a selected layer's names and rates
            for panel in self._dock.window().findChildren(QDockWidget):
                if panel.windowTitle() in _LAYER_PANELS and not panel.isHidden():
                    panel.hide()
                    self._hidden.append(panel)
            return
        while self._hidden:
            self._hidden.pop().show()
        if self._active is not None and self._active in layers:
            layers.selection.active = self._active
        self._active = None
