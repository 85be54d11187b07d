"""Take the manual's screenshots of the viewer, on the demo's simulated patient.

Run it after a change to the viewer, on a screen of at least 1500 by 900 pixels, and look at each.
"""

import tempfile
import time
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

import napari_hfo
from mne_hfo_plugin.workflows import run_demo
from napari_hfo.bars import AREA_SAMPLE

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WINDOW = (1500, 860)  # pixels
DRAWING_SECONDS = 2  # ample for one change, without a graphics card
VERDICTS = 8


def let_it_draw() -> None:
    """Let the window work for a while."""
    end = time.monotonic() + DRAWING_SECONDS
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.01)


def main() -> None:
    """Follow the tutorial, and photograph each window."""
    with tempfile.TemporaryDirectory() as folder:
        run_demo(Path(folder))
        viewer = napari_hfo.view(folder, rater="AB")
        dock = napari_hfo.dock_of(viewer)
        viewer.window.resize(*WINDOW)
        let_it_draw()
        viewer.screenshot(IMAGES / "tutorial-viewer.png", canvas_only=False, flash=False)

        dock.queue_bar.source.setCurrentText(AREA_SAMPLE)
        for _ in range(VERDICTS):
            let_it_draw()
            dock.press(Qt.Key_A)
        let_it_draw()
        dock.grab().save(str(IMAGES / "tutorial-sample.png"))

        for name, button in {"browser": dock.signal_button, "planes": dock.planes_button}.items():
            button.click()
            let_it_draw()
            button.opened.grab().save(str(IMAGES / f"{name}.png"))
            button.opened.close()

        dock.scene.look("3D")
        let_it_draw()
        viewer.screenshot(IMAGES / "viewer.png", canvas_only=False, flash=False)
        viewer.close()


if __name__ == "__main__":
    main()
