"""The files that macOS and Windows leave in a folder, and that are no data."""

from pathlib import Path

_FOLDER_SETTINGS = (".ds_store", "thumbs.db", "desktop.ini")
#: On a foreign disk, macOS keeps the attributes of ``night.edf`` in a file ``._night.edf``.
_ATTRIBUTES_PREFIX = "._"


def is_system_file(path: Path) -> bool:
    """Say whether a file was put there by the Finder or by Explorer."""
    return path.name.startswith(_ATTRIBUTES_PREFIX) or path.name.casefold() in _FOLDER_SETTINGS
