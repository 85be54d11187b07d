"""High-frequency oscillations in intracranial EEG. Research software, not a medical device."""

import lazy_loader

from . import former_paths
from .core import hooks as _hooks
from .core.version import __version__ as __version__

former_paths.install()

# All that the methods of `HFOEvents` call above `core`.
_hooks.register(
    open_signal="mne_hfo_plugin.preprocessing:open_signal",
    plot_rates="mne_hfo_plugin.viz:plot_rates",
    plot_events="mne_hfo_plugin.viz:plot_gallery",
    plot_timeline="mne_hfo_plugin.viz:plot_timeline",
)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
