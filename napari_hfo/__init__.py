"""HFO rates, area, SOZ and resection on a patient's images, in napari."""

import lazy_loader

import mne_hfo_plugin  # noqa: F401 (it keeps the former paths of our modules too)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
