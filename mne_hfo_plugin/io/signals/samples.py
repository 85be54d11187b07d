"""TEMPORARY: these names are now in `recordings`."""

from .recordings import open_recording, open_recordings, recording_name

__all__ = ["open_recording", "open_recordings", "recording_name"]
