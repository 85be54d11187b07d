"""TEMPORARY: these names are now in `selection`."""

from .selection import eeglab_join, is_eeglab_boundary

__all__ = ["eeglab_join", "is_eeglab_boundary"]
