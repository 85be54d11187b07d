"""The folder ``case`` beside a result: its images, contacts, registration, mask and choices.

A part that came from a file is linked, with its digest, so that it is found after a move and no
namesake is taken for it. Any other part is written into the folder.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import is_path
from ..core.errors import HFOError, ReadError, warn
from ..core.events import HFOEvents
from ..core.events.files import digest, table_path
from ..core.identity import id_of
from ..core.json_files import read_json
from ..core.patient import MaskReading
from ..core.writing.atomic import check_writable, write_file
from ..imaging.registration import read_transform
from ..imaging.volumes import read_volume, write_volume
from .moved_recordings import namesakes_near

FORMAT_VERSION = 1
FOLDER = "case"
_FILE = "case.json"
#: The parts that are images, by the names of `Case.load`.
VOLUMES = ("mri", "ct", "resection", "atlas")
#: The parts that say how the table of contacts is read.
READING_OF_CONTACTS = ("frame", "electrodes_on")
_NAMES = {
    "mri": "MRI",
    "ct": "CT",
    "resection": "resection mask",
    "atlas": "atlas",
    "surface": "surface",
    "electrodes": "table of contacts",
}
_DAMAGE = (HFOError, KeyError, TypeError, ValueError, AttributeError)


class SavedCase:
    """The case that is saved beside a result. Nothing is written until `update` is called."""

    def __init__(self, results: Path, events: HFOEvents) -> None:
        self.folder = table_path(results).absolute().parent / FOLDER
        self._owner = _owner_of(events)
        #: The images in the folder that belong to the case on show, which may be written over.
        self._own_files: dict[str, Path] = {}

    def open(self, without: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the saved arguments for `Case.load`, and the saved choices.

        The parts in `without` are not looked for. One that cannot be found is named in a warning.
        """
        try:
            content = self._read()
            parts = self._restored(content["Parts"], without)
        except ReadError as error:
            warn(str(error))
        except _DAMAGE as error:
            warn(self._refusal(f"it is damaged ({error!r})"))
        else:
            return parts, content["Choices"]
        return {}, {}

    def differs(self, name: str, source: Any) -> bool:
        """Say whether a file was saved as this part, and `source` is not the same."""
        with suppress(*_DAMAGE):
            saved = self._read()["Parts"][name]["SHA256"]
            return not is_path(source) or saved != digest(Path(source))
        return False

    def update(self, parts: Mapping[str, Any], choices: Mapping[str, Any]) -> None:
        """Save some parts and choices, and leave the others as they are. None removes a part."""
        check_writable(self.folder, [_FILE], overwrite=True)
        content = self._read()  # anew, for another viewer may be open on the same result
        for name, source in parts.items():
            if source is None:
                content["Parts"].pop(name, None)
                self._own_files.pop(name, None)
            else:
                content["Parts"][name] = self._entry(name, source)
        content["Choices"] |= choices
        content["Owner"] = self._owner
        write_file(self.folder / _FILE, json.dumps(content, indent=1) + "\n", overwrite=True)

    def link_images(self, images: Mapping[str, Path], mask: MaskReading | None) -> None:
        """Link the images that the result was written with. A painted mask is not replaced."""
        try:
            parts = dict(images)
            if "File" in self._read()["Parts"].get("resection", {}) and "resection" in parts:
                warn("The viewer goes on showing the mask that was painted in it.")
                del parts["resection"]
            choices = {}
            if mask is not None and "resection" in parts:
                choices = {"Margin": mask.margin, "MaskDecides": mask.decides}
            if parts:
                self.update(parts, choices)
        except (HFOError, OSError) as error:
            warn(f"The viewer will not open the images by itself. {error}")

    # The file

    def _read(self) -> dict[str, Any]:
        path = self.folder / _FILE
        if not path.exists():
            return {"FormatVersion": FORMAT_VERSION, "Owner": {}, "Parts": {}, "Choices": {}}
        try:
            content = read_json(path)
            version = content["FormatVersion"]
            if version != FORMAT_VERSION:
                reason = f"it has format version {version!r}, which needs a later mne-hfo-plugin"
            elif not _is_same_owner(content["Owner"], self._owner):
                reason = "it was saved with another patient's results"
            else:
                return content | {name: dict(content[name]) for name in ("Parts", "Choices")}
        except (OSError, *_DAMAGE) as error:
            reason = f"it is damaged ({error!r})"
        raise ReadError(self._refusal(reason))

    def _refusal(self, reason: str) -> str:
        return (
            f"The case in {self.folder} is neither opened nor saved, because {reason}. "
            "To start a new one, rename that folder."
        )

    # Saving a part

    def _entry(self, name: str, source: Any) -> Any:
        if name in READING_OF_CONTACTS:
            return source
        if name == "transform":
            return read_transform(source).tolist()
        if name == "recording":  # the result knows its signal, so it needs no digest
            return [self._places(Path(path)) for path in source]
        if name == "surface":
            return [self._link(Path(path)) for path in source]
        if is_path(source):
            self._own_files.pop(name, None)
            return self._link(Path(source))
        if name == "electrodes":
            return _table_entry(source)
        path = self._own_files.get(name) or self._free_path(name)
        self._own_files[name] = write_volume(read_volume(source), path, overwrite=True)
        return {"File": path.name}

    def _free_path(self, name: str) -> Path:
        """Return an unused name, so that a mask that was painted earlier is never lost."""
        paths = (self.folder / f"{name}-{number}.nii.gz" for number in count(1))
        return next(path for path in paths if not path.exists())

    def _link(self, path: Path) -> dict[str, str]:
        return self._places(path) | {"SHA256": digest(path)}

    def _places(self, path: Path) -> dict[str, str]:
        places = {"Path": os.path.abspath(path)}  # noqa: PTH100 (resolve would follow links)
        with suppress(ValueError):  # no relative path leads to another of Windows' drives
            places["Relative"] = Path(os.path.relpath(path, self.folder)).as_posix()
        return places

    # Opening a part

    def _restored(self, entries: Mapping[str, Any], without: set[str]) -> dict[str, Any]:
        wanted = {name: entry for name, entry in entries.items() if name not in without}
        parts = {name: self._source(name, entry) for name, entry in wanted.items()}
        lost = {name for name, source in parts.items() if source is None}
        # These contacts' numbers, and a surface's, have a meaning only beside their image.
        if "ct" in lost and parts.get("electrodes_on") == "ct":
            lost.add("electrodes")
        if "mri" in lost:
            lost.add("surface")
            if parts.get("frame") in ("surface", "voxel"):
                lost.add("electrodes")
        if "electrodes" in lost | without:  # what was said of one table does not hold for another
            lost.update(READING_OF_CONTACTS)
        return {name: source for name, source in parts.items() if name not in lost}

    def _source(self, name: str, entry: Any) -> Any:
        if name in READING_OF_CONTACTS:
            return str(entry)
        if name == "transform":
            return read_transform(np.array(entry, float))
        if name == "recording":
            return [path for places in entry for path in self._candidates(places)]
        if name == "surface":
            paths = [self._find(name, link) for link in entry]
            return paths if all(paths) else None
        if name not in _NAMES:
            raise KeyError(name)
        if "Points" in entry:
            return _table_from(entry)
        if "File" not in entry:
            return self._find(name, entry)
        path = self.folder / PureWindowsPath(entry["File"]).name
        if not path.is_file():
            warn(f"The {_NAMES[name]} is not shown, because {path} is missing.")
            return None
        self._own_files[name] = path
        return path

    def _find(self, name: str, link: Mapping[str, str]) -> Path | None:
        candidates = [path for path in self._candidates(link) if path.is_file()]
        for path in candidates:
            if digest(path) == link["SHA256"]:
                return path
        reason = f"{link['Path']} is missing"
        if candidates:
            reason = f"{candidates[0]} is not the file that was saved with this case"
        warn(f"The {_NAMES[name]} is not shown, because {reason}. Load it again under Images.")
        return None

    def _candidates(self, places: Mapping[str, str]) -> Iterator[Path]:
        """Yield what exists where a file was, as seen from here, and under its name nearby."""
        paths = [Path(places["Path"]), *namesakes_near(places["Path"], self.folder.parent)]
        if "Relative" in places:
            paths.insert(0, Path(os.path.normpath(self.folder / places["Relative"])))
        # Path.exists would raise in a forbidden folder.
        yield from filter(os.path.exists, dict.fromkeys(paths))


def _owner_of(events: HFOEvents) -> dict[str, Any]:
    """Return what tells whose events these are: the pseudonym, and each recording's length."""
    lengths = {str(name): round(item.duration, 3) for name, item in events.coverage.items()}
    return {"Patient": id_of(events), "Recordings": lengths}


def _is_same_owner(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    if first["Patient"] and second["Patient"]:
        return bool(first["Patient"] == second["Patient"])
    return bool(first["Recordings"].items() & second["Recordings"].items())


def _table_entry(contacts: pd.DataFrame) -> dict[str, Any]:
    points = contacts[list("xyz")].dropna().astype(float)
    said = {name: value for name, value in contacts.attrs.items() if isinstance(value, str)}
    return {"Points": {str(name): list(row) for name, row in points.iterrows()}, "About": said}


def _table_from(entry: Mapping[str, Any]) -> pd.DataFrame:
    contacts = pd.DataFrame.from_dict(entry["Points"], "index", float, list("xyz"))
    contacts.attrs = dict(entry["About"])
    return contacts.rename_axis("name")
