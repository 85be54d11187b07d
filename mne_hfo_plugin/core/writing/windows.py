"""What Windows refuses to write: certain names, and files that another program holds open."""

import os
import re
import time
from collections.abc import Callable
from pathlib import Path

from ..errors import FileInUseError, HFOError

ON_WINDOWS = os.name == "nt"

#: The seconds to wait before each new try. A virus scanner or a search indexer lets go of a file
#: by itself, whereas Excel holds it until the user closes it, so a longer wait would not help.
_RETRY_DELAYS = (0.05, 0.1, 0.2, 0.4, 0.8)

_FORBIDDEN_CHARACTER = re.compile(r'[<>:"|?*\x00-\x1f]')
#: Windows takes these names for devices, whatever extension follows them.
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)


def check_name(name: str) -> None:
    """On Windows, raise `HFOError` if a new file or folder cannot have this name.

    Windows does not refuse all such names itself. What is written to ``night 1:2.tsv`` goes into
    a hidden stream of the file ``night 1``, and what is written to ``nul.tsv`` may be discarded.
    """
    if not ON_WINDOWS or name == os.pardir:
        return
    forbidden = _FORBIDDEN_CHARACTER.search(name)
    if forbidden:
        cause = f"it holds {forbidden[0]!r}"
    elif _DEVICE_NAME.fullmatch(name):
        cause = "it is the name of a device"
    elif name.endswith((".", " ")):
        cause = "it ends in a point or a space"
    else:
        return
    raise HFOError(f"Windows does not allow the name {name!r}: {cause}. Choose another name.")


def check_replaceable(path: Path) -> None:
    """On Windows, raise `HFOError` if a file exists, and cannot be moved or replaced now."""
    if not ON_WINDOWS or not path.exists():
        return
    if not os.access(path, os.W_OK):
        raise HFOError(
            f"Cannot replace {path}: it is read-only. Allow writing, or write elsewhere."
        )
    # Renaming a file to its own name changes nothing, but is refused while the file is held open.
    when_released(path, lambda: path.rename(path))


def when_released(path: Path, change: Callable[[], object]) -> None:
    """Rename, replace or remove a file. On Windows, try again briefly while it is held open."""
    if not ON_WINDOWS:
        change()
        return
    for delay in _RETRY_DELAYS:
        try:
            change()
        except PermissionError:
            time.sleep(delay)
        else:
            return
    try:
        change()
    except PermissionError as error:
        raise FileInUseError(
            f"Cannot replace {path}: it is open in another program, such as Excel, or you have "
            "no permission. Close it and try again, or write elsewhere."
        ) from error
