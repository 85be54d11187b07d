"""Moved to `validation`."""  # TEMPORARY

from .validation import plot_ehfo_outcomes as plot_ehfo_outcomes
from .validation import plot_training_sizes as plot_training_sizes
