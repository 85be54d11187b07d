"""The figures and reports that the viewer saved beside a result, and their setting aside."""

import hashlib
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from ..core.errors import HFOError, ReadError, warn
from ..core.events.files import read_sidecar, table_path
from ..core.writing.atomic import write_file

#: The names that the viewer proposes. Earlier releases kept no record of what they saved.
FIGURE_STEM = "conference"
REPORT_STEM = "reviewed-report"
_OUTDATED_FOLDER = "outdated"
#: It has a line for each file, as ``sha256sum`` writes them.
_RECORD = ".saved-by-viewer"
_SEPARATOR = "  "
#: What every file of ours holds, by its suffix. A user's own plots may hold it too.
_SIGNATURES = {
    ".html": b"<title>HFO report",
    ".htm": b"<title>HFO report",
    ".pdf": b"Matplotlib",
    ".png": b"Matplotlib",
}


def record_saved(path: Path, results: Path) -> None:
    """Note that a file shows a result, if it lies in that result's folder."""
    folder = path.parent.resolve()
    if table_path(results).resolve() != table_path(folder):
        return
    record = _read_record(folder) | {_digest(path.read_bytes()): path.name}
    lines = "".join(f"{digest}{_SEPARATOR}{name}\n" for digest, name in record.items())
    write_file(folder / _RECORD, lines, overwrite=True)


def _read_record(folder: Path) -> dict[str, str]:
    """Return the names under which files were saved, by their digests."""
    path = folder / _RECORD
    lines = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
    return {digest: name for digest, _, name in (line.partition(_SEPARATOR) for line in lines)}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:  # it is missing, a folder, or another user's
        return b""


def _is_same_result(out: Path, scratch: Path, names: Sequence[str]) -> bool:
    """Say whether the new result has the old one's tables, and comes from the same detector."""
    tables = [name for name in names if name.endswith(".tsv")]
    if any(_content(out / name) != _content(scratch / name) for name in tables):
        return False
    try:
        old, new = (read_sidecar(table_path(folder)) or {} for folder in (out, scratch))
    except ReadError:
        return False
    return bool(old.get("Detector") == new.get("Detector"))


class OutdatedFiles:
    """What the viewer saved in `out` from the result that the files `names` will replace."""

    def __init__(self, out: Path, scratch: Path, names: Sequence[str]) -> None:
        self._out = out
        self._replaced = names
        self._contents: dict[str, bytes] = {}
        self._doubtful: list[str] = []
        if not table_path(out).exists():
            return
        is_same = _is_same_result(out, scratch, names)
        record = _read_record(out)
        for path in sorted(out.iterdir()):
            is_replaced = path.name in names
            if path.suffix.lower() not in _SIGNATURES or (is_same and not is_replaced):
                continue
            content = _content(path)
            looks_ours = not is_replaced and _SIGNATURES[path.suffix.lower()] in content
            has_known_name = path.name in record.values() or path.stem in (FIGURE_STEM, REPORT_STEM)
            if _digest(content) in record or (looks_ours and has_known_name):
                self._contents[path.name] = content
            elif looks_ours:
                self._doubtful.append(path.name)

    def announce(self) -> None:
        """Name the files that will be moved, and those that cannot be told from a user's own."""
        if self._contents:
            warn(
                "What the viewer saved from the earlier result is moved into "
                f"{self._out / _OUTDATED_FOLDER}: {', '.join(self._contents)}."
            )
        if self._doubtful:
            warn(
                f"These files in {self._out} may show the earlier result, and stay where they "
                f"are: {', '.join(self._doubtful)}."
            )

    def set_aside(self) -> None:
        """Move the files, once the new result is in place. None is written over."""
        for name, content in self._contents.items():
            try:
                write_file(
                    _free_path(self._out / _OUTDATED_FOLDER / name), content, overwrite=False
                )
                if name not in self._replaced:
                    (self._out / name).unlink()
            except (HFOError, OSError) as error:
                warn(f"{self._out / name} shows the earlier result, and was not moved: {error}")


def _free_path(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(other for other in numbered if not other.exists()) if path.exists() else path
