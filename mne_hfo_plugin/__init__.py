"""High-frequency oscillations in intracranial EEG. Research software, not a medical device."""

import lazy_loader

from . import former_paths
from .core.version import __version__ as __version__

former_paths.install()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
