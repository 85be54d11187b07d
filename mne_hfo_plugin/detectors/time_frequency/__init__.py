"""The default detector. `detector` runs the numbered steps, each of which has its own module."""

from .detector import TimeFrequencyDetector

__all__ = ["TimeFrequencyDetector"]
