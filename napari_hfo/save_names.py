"""Completing the name that a user typed into a dialog for saving."""

from pathlib import Path

from mne_hfo_plugin.core.errors import OutputExistsError


def completed_name(typed: str, *suffixes: str) -> tuple[Path, bool]:
    """Return the file to write, and whether the user has agreed to replace it.

    The first suffix is added unless the name has one of them. The dialog asks only about the name
    as it was typed, so a file that has the completed name is refused.
    """
    path = Path(typed)
    if path.suffix.lower() in suffixes:
        return path, path.exists()
    path = path.with_name(path.name.rstrip(".") + suffixes[0])
    if path.exists():
        raise OutputExistsError(
            f"{path} exists, so nothing was written. Type another name, or choose that file in "
            "the dialog to replace it."
        )
    return path, False
