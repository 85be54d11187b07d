"""Moved to `search`."""  # TEMPORARY

from .search import plot_sweep as plot_sweep
