"""A points layer that napari's keys and buttons cannot change."""

from typing import Any

import napari.layers


class Points(napari.layers.Points):  # napari finds a layer's writers by the name of its class
    """Points that follow the case alone. A row that went missing would misname all after it."""

    def __init__(self, data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        self.editable = False
        self.locked = True  # against deleting the whole layer from the list
        self.events.editable.connect(self._stay_fixed)
        self.events.data.connect(self._slice_if_hidden)
        self.bind_key("Control-V", lambda layer: None)

    def remove_selected(self) -> None:
        """Keep the points: napari's delete keys call this even if a layer is not editable."""

    def _slice_if_hidden(self, event: Any) -> None:
        """Update a hidden layer too: napari keeps its old rows, and fails if they are gone."""
        if not self.visible:
            self.set_view_slice()

    def _stay_fixed(self, event: Any) -> None:
        """Undo napari's making the layer editable, which it does with each change of view."""
        self.editable = False
