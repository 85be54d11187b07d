"""The saved form of a review: one file a rater, which lists that rater's actions in order."""

import json
import unicodedata
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus, unquote_plus

from ...core.checks import check_number, check_option
from ...core.errors import ParameterError, ReadError
from ...core.events.files import table_path
from ...core.events.kinds import COUNTED, FAST_RIPPLE, FRANDR, HFO, KINDS, RIPPLE
from ...core.json_files import parse_json
from ...core.writing.atomic import write_file

FORMAT_VERSION = 3

ACCEPTED = "accepted"
REJECTED = "rejected"
SPIKE = "spike"
UNREVIEWED = "unreviewed"
KIND_VERDICTS = (RIPPLE, FAST_RIPPLE, FRANDR)
VERDICTS = (ACCEPTED, REJECTED, SPIKE, *KIND_VERDICTS)

#: One thing that a rater did, as JSON values. Its ``action`` says which of `_FIELDS` it has.
Action = dict[str, Any]

_EVENT = ("recording", "channel", "onset", "duration")
_STAMP = ("rater", "time", "blinded")
_FIELDS = {
    "decide": (*_EVENT, "verdict"),
    "move": (*_EVENT, "new_onset", "new_duration"),
    "mark": (*_EVENT, "mark", "kind", "checksum"),
    "dismiss": (*_EVENT, "rejected_as"),
    "read": ("recording", "checksums", "start", "stop"),
    "sample": ("kind", "seed", "checksums", "drawn"),
}
_SECONDS = ("onset", "duration", "new_onset", "new_duration", "start", "stop")
#: Characters that a rater may take up in a file's name. Most systems allow 255 for all of it.
_LONGEST_NAME = 120


def check_rater(rater: Any) -> str | None:
    """Return a rater's name without stray spaces, or raise `ParameterError`."""
    if rater is None:
        return None
    if not isinstance(rater, str) or not rater.strip() or not rater.isprintable():
        raise ParameterError(f"rater must be a name, such as 'AB', or None; got {rater!r}.")
    name = " ".join(unicodedata.normalize("NFC", rater).split())
    if len(_in_file_name(name)) > _LONGEST_NAME:
        raise ParameterError(f"The rater's name {name!r} is too long for a file. Use initials.")
    return name


def rater_key(rater: str | None) -> str | None:
    """Return the one spelling that all spellings of a rater's name share."""
    name = check_rater(rater)
    return None if name is None else name.casefold()


def _in_file_name(rater: str) -> str:
    """Spell a name in plain ASCII, and in one case because Windows and macOS ignore case."""
    return quote_plus(rater.casefold())


def review_path(results: Path, rater: str | None) -> Path:
    """Return a rater's file, given the events' table or folder."""
    table = table_path(results)
    suffix = "" if rater is None else f"_{_in_file_name(rater)}"
    return table.with_name(f"{table.stem}_review{suffix}.json")


def saved_raters(results: Path) -> list[str | None]:
    """Return, in lower case, the raters who have a file beside the events. None has no name."""
    unnamed = review_path(results, None)
    raters: list[str | None] = [None] if unnamed.is_file() else []
    for path in sorted(unnamed.parent.glob("*.json")):
        name = unquote_plus(path.stem.removeprefix(f"{unnamed.stem}_"))
        if path == review_path(results, name):
            raters.append(name)
    return raters


class ReviewFile:
    """Reads and writes one rater's actions, and never writes over another window's."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._last_seen: bytes | None = None
        #: The actions last written, and their lines. A saved action is never changed in place.
        self._written: list[Action] = []
        self._lines: list[str] = []

    def _on_disk(self) -> bytes | None:
        return self.path.read_bytes() if self.path.exists() else None

    def read(self) -> list[Action]:
        """Return the saved actions, in the present format. There are none without a file."""
        self._last_seen = self._on_disk()
        if self._last_seen is None:
            return []
        try:
            actions = _actions_of(parse_json(self._last_seen))
            for action in actions:
                _check_action(action)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ReadError(f"Cannot read the review {self.path}: {error}.") from error
        return actions

    def write(self, actions: list[Action]) -> None:
        """Replace the file, with one action on each line."""
        if self._on_disk() != self._last_seen:
            raise ReadError(f"{self.path} was changed by another window. Open the result again.")
        kept = self._lines if actions[: len(self._written)] == self._written else []
        self._lines = [*kept, *map(json.dumps, actions[len(kept) :])]
        self._written = list(actions)
        lines = ",\n".join(self._lines)
        content = f'{{"FormatVersion": {FORMAT_VERSION}, "Actions": [\n{lines}\n]}}\n'.encode()
        write_file(self.path, content, overwrite=True)
        self._last_seen = content


def _actions_of(content: dict[str, Any]) -> list[Action]:
    version = content["FormatVersion"]
    if version == 1:  # it held only verdicts, and had neither raters nor a blinded mode
        stamp = {"rater": None, "time": None, "blinded": False}
        return [{"action": "decide", **item, **stamp} for item in content["Decisions"]]
    if version not in (2, FORMAT_VERSION):  # 3 added fields, which an action may lack
        raise ValueError(f"it has format version {version}; upgrade mne-hfo-plugin")
    actions = list(content["Actions"])
    return _with_corrections(actions) if version == 2 else actions


def _with_corrections(actions: list[Action]) -> list[Action]:
    """Keep the precisions of release 0.2, in which any later verdict corrected a sample."""
    sampled = set()
    for action in actions:
        if action["action"] == "decide":
            event = tuple(action.get(name) for name in _EVENT)
            if event in sampled:
                action["corrects_samples"] = True
            if "sample" in action:
                sampled.add(event)
    return actions


def _check_action(action: Action) -> None:
    check_option("action", action["action"], _FIELDS)
    for name in (*_FIELDS[action["action"]], *_STAMP):
        if name not in action:
            raise ValueError(f"an action has no {name!r}")
        if name in _SECONDS:
            check_number(name, action[name], at_least=0)
    if action["action"] == "decide":
        check_option("verdict", action["verdict"], VERDICTS)
    if action["action"] == "mark":
        check_option("kind", action["kind"], COUNTED[HFO])
        check_option("verdict", action.get("verdict", ACCEPTED), VERDICTS)
    if "signal" in action:
        _check_description(action)


def _check_description(action: Action) -> None:
    """Check what version 3 added: the signal and the detections that the rater was shown."""
    if not {"clock", "references"} <= action["signal"].keys():
        raise ValueError("an action's signal is incomplete")
    if action["action"] == "read":
        for channel in action["checksums"]:
            if channel not in action["shown"] or channel not in action["analysed"]:
                raise ValueError(f"a stretch does not say what was shown on {channel!r}")
    elif "mark" not in action and action["action"] != "dismiss":
        check_option("detected_as", action["detected_as"], (*KINDS, SPIKE))
    for detections in action.get("shown", {}).values():
        for onset, duration, _kind in detections:
            check_number("onset", onset)
            check_number("duration", duration)
