"""What has been done, by which a run resumes and redoes only what changed."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.events import files as event_files
from ...core.json_files import read_json
from ...core.version import __version__
from ...core.writing.atomic import SCRATCH_PREFIX, write_file
from ...core.writing.locks import locked
from ..inputs import fingerprint as fingerprint  # its released home
from ..parts import SavedParts

FORMAT_VERSION = 1
FOLDER = ".hfo"
#: What the report of an outdated result begins with. Its style is its own, to suit any release's.
BANNER = (
    '<p style="background: #b00020; color: #fff; padding: 1rem; print-color-adjust: exact">'
    "<strong>OUTDATED. These results are of an earlier run, and are not current.</strong> "
    "Run hfo bids again.</p>"
)


def digest(path: Path) -> str | None:
    """Return a file's SHA-256, or a report's without its `BANNER`; None if it does not exist."""
    if not path.is_file():
        return None
    if path.suffix == ".html":
        return hashlib.sha256(path.read_bytes().replace(BANNER.encode(), b"")).hexdigest()
    return event_files.digest(path)


def write_text(path: Path, text: str) -> None:
    """Write a file atomically, unless it holds that text already."""
    content = text.encode("utf-8")
    if not path.is_file() or path.read_bytes() != content:
        write_file(path, content, overwrite=True)


class Ledger(SavedParts):
    """The hidden folder of a derivative data set. Without it, all is simply done again."""

    def __init__(self, out: Path) -> None:
        super().__init__(out / FOLDER)
        self.out = out

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other runs out, and clear away what a killed one left half-written."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with locked(self.folder / "lock", self.out):
            for scratch in list(self.out.rglob(f"{SCRATCH_PREFIX}*")):
                shutil.rmtree(scratch, ignore_errors=True)  # Windows keeps a file that is held open
            yield

    def entry(self, name: str) -> dict[str, Any]:
        """Return what `record` noted, if the files are still as they were; otherwise nothing."""
        try:
            entry = read_json(self.folder / f"{name}.json")
            whole = all(digest(self.out / path) == value for path, value in entry["Files"].items())
            return entry if whole and entry["FormatVersion"] == FORMAT_VERSION else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def entries(self) -> list[dict[str, Any]]:
        """Return every `entry` whose files are still as they were."""
        found = (self.entry(path.stem) for path in sorted(self.folder.glob("*.json")))
        return [entry for entry in found if entry]

    def record(self, name: str, key: str, files: Iterable[Path], **facts: Any) -> None:
        """Note that these files are the outcome of the inputs whose fingerprint is `key`."""
        digests = {path.relative_to(self.out).as_posix(): digest(path) for path in files}
        entry = {"FormatVersion": FORMAT_VERSION, "Version": __version__, "Key": key}
        entry |= {"Files": digests, **facts}
        write_text(self.folder / f"{name}.json", json.dumps(entry, indent=1))
