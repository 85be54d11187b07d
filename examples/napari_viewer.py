"""
Open the viewer from a script
=============================

Show a simulated patient in napari, and take a screenshot. With ``--stay``, the window stays open.
"""

import sys

import napari
from qtpy.QtCore import QTimer

import mne_hfo_plugin as hfo
import napari_hfo

patient = hfo.simulate_patient(soz="HL2-3", resected="HL1-5", duration=120, random_state=0)
head = hfo.simulation.simulate_head(patient)
events = hfo.TimeFrequencyDetector().predict(hfo.BipolarMontage().transform(patient))

viewer = napari_hfo.view(events, mri=head.mri, ct=head.ct, electrodes=head.electrodes)
viewer.window.resize(1500, 900)


def photograph():
    """Save the window, once it has drawn itself."""
    viewer.screenshot("napari_viewer.png", canvas_only=False, flash=False)
    if "--stay" not in sys.argv:
        viewer.close()


QTimer.singleShot(3000, photograph)
napari.run()
