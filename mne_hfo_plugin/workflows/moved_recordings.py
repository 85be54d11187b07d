"""Finding the recordings of a result again, after they have moved."""

import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from ..core.errors import HFOError, MissingFileError, ReadError, listing
from ..core.events import HFOEvents
from ..core.events.table import RecordingName
from ..io.signals.recordings import is_recording
from ..io.signals.signal_link import provenance_of
from ..preprocessing.reopening import ChangedRecordingError, MovedRecordingError, open_signal

# From derivatives/<pipeline>/sub-*/ses-*/ieeg/<run> up to the root of a BIDS data set.
_LEVELS_ABOVE = 6


def missing_recordings(events: HFOEvents) -> list[RecordingName]:
    """Return the recordings that are neither open nor where they were analysed."""
    return [
        name
        for name, path in _saved_paths(events).items()
        if name not in events.signals and not os.path.exists(path)  # noqa: PTH110 (never raises)
    ]


def present_paths(events: HFOEvents, given: Sequence[Path] = ()) -> list[Path]:
    """Return where the events' recordings are now, as far as is known, in their order.

    `given` are the paths that the analysis was given, of which some may not have been searched.
    """
    now_at = {}
    for name, saved in _saved_paths(events).items():
        provenance = provenance_of(events.signals[name]) if name in events.signals else None
        now_at[Path(saved)] = Path(provenance["path"] if provenance else saved)
    if not given:
        return list(now_at.values())
    ranks = {path.resolve(): rank for rank, path in enumerate(now_at)}
    moved = {old.resolve(): new for old, new in now_at.items() if new != old}
    in_order = sorted(given, key=lambda path: ranks.get(path.resolve(), len(ranks)))
    return [moved.get(path.resolve(), path) for path in in_order]


def look_beside(events: HFOEvents, folder: Path) -> None:
    """Open the missing recordings that lie in a folder or above it, under their old names.

    A file counts only if it gives the signal that was analysed.
    """
    saved = _saved_paths(events)
    for name in missing_recordings(events):
        for path in namesakes_near(saved[name], folder):
            if _opens(events, name, path):
                break


def namesakes_near(old_path: str, folder: Path) -> Iterator[Path]:
    """Yield what lies under an old path's name in a folder, and then in those above it."""
    folder = folder.resolve()
    for base in (folder, *folder.parents[:_LEVELS_ABOVE]):
        yield from _namesakes(old_path, base)


def locate_recording(events: HFOEvents, path: str | os.PathLike[str]) -> None:
    """Open the recording that a user points to, or those in a folder, and any missing beside it.

    Raises
    ------
    HFOError
        If the path gives the signal of none of the events' recordings.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise MissingFileError(f"The recording {path} does not exist. Check the path.")
    saved = _saved_paths(events)
    if not saved:
        raise HFOError(f"These events came from no file, so {path} cannot be checked against them.")
    is_collection = path.is_dir() and not is_recording(path)
    found = False
    unreadable: ReadError | None = None
    for name, old_path in saved.items():
        if is_collection:
            found |= any(_opens(events, name, file) for file in _namesakes(old_path, path))
            continue
        # A Neuralynx folder is chosen by any of its files, for a dialog takes only files.
        is_part = path.suffix.lower() == ".ncs" and not old_path.lower().endswith(".ncs")
        try:
            open_signal(events, name, path=path.parent if is_part else path)
        except ReadError as error:
            unreadable = error
        except HFOError:
            continue
        else:
            found = True
    if not found:
        wanted = listing(PureWindowsPath(old_path).name for old_path in saved.values())
        raise unreadable or HFOError(
            f"{path} does not hold the signal in which these events were found. "
            f"Choose the file that was analysed: {wanted}."
        )
    look_beside(events, path.parent)


def lost_recording_text(error: Exception, link: Mapping[str, Any] | None, *, blinded: bool) -> str:
    """Say in a sentence that a recording has moved or changed; nothing for any other error."""
    if not link or not isinstance(error, MovedRecordingError | ChangedRecordingError):
        return ""
    name = "The recording" if blinded else PureWindowsPath(link["path"]).name
    return f"{name} has {'moved' if isinstance(error, MovedRecordingError) else 'changed'}."


def _saved_paths(events: HFOEvents) -> dict[RecordingName, str]:
    return {name: item.link["path"] for name, item in events.coverage.items() if item.link}


def _namesakes(old_path: str, base: Path) -> Iterator[Path]:
    """Yield what exists in `base` of an old path's endings: ``c.edf``, ``b/c.edf`` and so on."""
    # macOS may store "é" as "e" and an accent, which to other systems is another name.
    respellings = [unicodedata.normalize(form, old_path) for form in ("NFC", "NFD")]
    for spelling in dict.fromkeys([old_path, *respellings]):
        _root, *parts = PureWindowsPath(spelling).parts  # this splits the paths of every system
        for count in range(1, len(parts) + 1):
            path = base.joinpath(*parts[-count:])
            if os.path.exists(path):  # noqa: PTH110 (Path.exists raises in a forbidden folder)
                yield path


def _opens(events: HFOEvents, name: RecordingName, path: Path) -> bool:
    with suppress(HFOError, OSError):
        open_signal(events, name, path=path)
        return True
    return False
