"""The row of controls that chooses the view."""

from functools import partial

from qtpy.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QWidget

from .layers import BRAIN
from .line_of_sight import STANDARD_VIEWS
from .panel import Panel
from .scene import VIEWS

_HEMISPHERES = {"L and R": None, "L only": "left", "R only": "right"}
_RADIOLOGICAL_TIP = "Radiological: the patient's right on the left, in axial and coronal slices"
_GAP = 2  # pixels between the controls, which share a row of 400


class ViewBar(QWidget):
    """A button for each plane and for 3D, and the standard view, hemisphere and convention."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._scene = panel.scene
        #: The buttons, by the names in `VIEWS`.
        self.buttons = {name: QPushButton(name, checkable=True) for name in VIEWS}
        self.standard_view = QComboBox(toolTip="Look at the brain in 3D from this side")
        self.standard_view.setPlaceholderText("From…")
        for side in STANDARD_VIEWS:
            self.standard_view.addItem(side.capitalize(), side)
        self.hemisphere = QComboBox(toolTip="Show one hemisphere in 3D. This needs a brain.")
        for text, hemisphere in _HEMISPHERES.items():
            self.hemisphere.addItem(text, hemisphere)
        self.radiological = QPushButton("R|L", checkable=True, toolTip=_RADIOLOGICAL_TIP)
        self.radiological.setAccessibleName("Radiological convention")

        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(_GAP)
        self.setStyleSheet("QPushButton { padding-left: 1px; padding-right: 1px }")
        for name, button in self.buttons.items():
            row.addWidget(button)
            button.clicked.connect(partial(self._look, name))
        for box in (self.standard_view, self.hemisphere):
            box.setStyleSheet("QComboBox { padding-left: 3px; padding-right: 0px; min-width: 0px }")
            row.addWidget(box, 1)
        row.addWidget(self.radiological)

        # Only a user's choice sends `activated`, so following the scene does not act on it.
        self.standard_view.activated.connect(self._look_from)
        self.hemisphere.activated.connect(self._show_hemisphere)
        self.radiological.clicked.connect(self._scene.set_radiological)
        self._scene.view_changed.connect(self._follow_scene)
        self._follow_scene()

    def _look(self, view: str, checked: bool = False) -> None:
        self._scene.look(view)
        self._follow_scene()

    def _look_from(self, index: int) -> None:
        self._scene.look_from(self.standard_view.itemData(index))

    def _show_hemisphere(self, index: int) -> None:
        self._scene.show_hemisphere(self.hemisphere.itemData(index))

    def _follow_scene(self) -> None:
        scene = self._scene
        for name, button in self.buttons.items():
            button.setChecked(name == scene.view)
        self.standard_view.setCurrentIndex(self.standard_view.findData(scene.standard_view or ""))
        shown = scene.hemisphere if scene.view == "3D" else None  # a slice shows both
        self.hemisphere.setCurrentIndex(list(_HEMISPHERES.values()).index(shown))
        self.radiological.setChecked(scene.radiological)
        self.hemisphere.setEnabled(BRAIN in scene.layers)
