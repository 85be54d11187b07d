"""Keeping unsaved contacts on disk, so that they outlast the window and the case. No Qt."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from ..core.errors import ReadError
from ..core.json_files import read_json
from ..core.writing.atomic import write_file
from ..dsp.array_types import FloatArray
from .case import Case
from .contact_editor import ContactEditor, ct_to_mri

_VERSION = 1
_COLUMNS = ["x", "y", "z", "placement"]
_SAMPLE = np.s_[::4, ::4, ::4]  # enough voxels to tell one image from another
_KEY_LENGTH = 24  # hexadecimal digits; Windows limits the length of a path
_TOKEN_BYTES = 4


@dataclass(frozen=True)
class Draft:
    """A file of unsaved contacts, in the scanner RAS of the case's ``image``: ct or mri."""

    path: Path
    image: str
    written: datetime


class DraftKeeper:
    """Mirrors one editor's unsaved contacts in a file, and finds the files that others left.

    A file's name holds a digest of the image and of the channels' names, so a draft is found only
    by a case that has the same. Each keeper has its own file, and replaces no earlier draft.
    """

    def __init__(self, editor: ContactEditor, folder: Path) -> None:
        self._editor = editor
        self._folder = folder
        self._token = secrets.token_hex(_TOKEN_BYTES)
        self._path: Path | None = None

    @property
    def has_draft(self) -> bool:
        """Whether this editor's unsaved contacts are on disk."""
        return self._path is not None

    def keep(self) -> None:
        """Write the unsaved contacts, or remove their file if there are none."""
        case = self._editor.case
        rows = self._editor.unsaved_rows
        images = _images_of(case)
        path = None
        if len(rows) and images:
            path = self._folder / f"{_key(case, images[0])}-{self._token}.json"
            _write(_transformed(rows, np.linalg.inv(_to_shown(case, images[0]))), path)
        if self._path not in (None, path):
            self._path.unlink(missing_ok=True)
        self._path = path

    def earlier(self) -> Draft | None:
        """Return the newest draft that another editor left for this case, if there is one."""
        case = self._editor.case
        drafts = [
            Draft(path, image, datetime.fromtimestamp(path.stat().st_mtime).astimezone())
            for image in _images_of(case)
            for path in self._folder.glob(f"{_key(case, image)}-*.json")
            if path != self._path
        ]
        return max(drafts, key=lambda draft: draft.written, default=None)

    def restore(self, draft: Draft) -> None:
        """Put an earlier draft's contacts into the editor, and keep them as its own."""
        to_shown = _to_shown(self._editor.case, draft.image)
        self._editor.restore(_transformed(_read(draft.path), to_shown))
        self.keep()
        self.discard(draft)

    def discard(self, draft: Draft) -> None:
        """Delete an earlier draft."""
        draft.path.unlink(missing_ok=True)


def _images_of(case: Case) -> list[str]:
    """Return the case's images. The CT comes first, since placed contacts move with it."""
    return [name for name in ("ct", "mri") if name in case.sources]


def _to_shown(case: Case, image: str) -> FloatArray:
    return ct_to_mri(case) if image == "ct" else np.eye(4)


def _transformed(rows: pd.DataFrame, transform: FloatArray) -> pd.DataFrame:
    moved = rows.copy()
    moved[list("xyz")] = apply_affine(transform, rows[list("xyz")].to_numpy(float))
    return moved


def _key(case: Case, image: str) -> str:
    volume = case.sources[image]
    digest = hashlib.sha256(np.asanyarray(volume.dataobj)[_SAMPLE].tobytes())
    digest.update(volume.affine.tobytes())
    # A template can serve as the MRI of many patients.
    channels = sorted(case.layout.names) if case.layout else []
    digest.update(json.dumps(channels).encode())
    return digest.hexdigest()[:_KEY_LENGTH]


def _write(rows: pd.DataFrame, path: Path) -> None:
    values = rows[_COLUMNS].astype(object)
    contacts = values.where(values.notna(), None).to_dict("index")
    text = json.dumps({"version": _VERSION, "contacts": contacts}, indent=1)
    write_file(path, text, overwrite=True)


def _read(path: Path) -> pd.DataFrame:
    try:
        content = read_json(path)
        if content["version"] != _VERSION:
            raise ReadError(f"The draft {path} is from another version. Restore it with that one.")
        rows = pd.DataFrame.from_dict(dict(content["contacts"]), orient="index")[_COLUMNS]
        return rows.astype({"x": float, "y": float, "z": float, "placement": object})
    except ReadError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ReadError(f"The draft {path} is damaged. Discard it.") from error
