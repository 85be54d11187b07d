"""A reviewer's decisions, kept beside the detector's output and never over it."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import check_option
from ...core.errors import ReadError, warn
from ...core.events import HFOEvents
from ...core.events.files import table_path
from ...core.events.kinds import FAST_RIPPLE, FRANDR, RIPPLE
from ...core.events.table import FAST_RIPPLE_COLUMNS, with_fast_ripple_columns
from ...core.writing.atomic import staged

FORMAT_VERSION = 1
ACCEPTED, REJECTED, SPIKE, UNREVIEWED = "accepted", "rejected", "spike", "unreviewed"
KIND_VERDICTS = (RIPPLE, FAST_RIPPLE, FRANDR)
VERDICTS = (ACCEPTED, REJECTED, SPIKE, *KIND_VERDICTS)
_KEY = ["recording", "channel", "onset", "duration"]
#: The columns that a verdict can change.
_REVISED = ["kind", "review", "with_spike", *FAST_RIPPLE_COLUMNS]


class Review:
    """Decisions on the events of one result, each saved as it is made.

    A decision names its event by recording, channel and times. One that fits no event, as after a
    new detection, stays in the file and is not applied.

    Parameters
    ----------
    events : HFOEvents
        The detector's output.
    path : path or None
        Where that is saved: its table or folder. The review is ``events_review.json`` beside it,
        and is read if it exists. With None, nothing is saved.
    """

    def __init__(self, events: HFOEvents, path: str | os.PathLike[str] | None = None) -> None:
        self.events, self._table = events, events.to_data_frame()
        table = None if path is None else table_path(Path(path))
        self.path = table and table.with_name(f"{table.stem}_review.json")
        self._decisions = self._read()
        self._rows = self._locate(self._decisions)
        if lost := self._rows.count(None):
            warn(f"{self.path}: {lost} decisions are on events that this result does not have.")

    def _read(self) -> list[dict[str, Any]]:
        if self.path is None or not self.path.exists():
            return []
        try:
            content = json.loads(self.path.read_bytes())
            if (version := content["FormatVersion"]) != FORMAT_VERSION:
                raise ValueError(f"it has format version {version}; upgrade mne-hfo-plugin")
            for item in content["Decisions"]:
                check_option("verdict", item["verdict"], VERDICTS)
            return [
                {name: item[name] for name in (*_KEY, "verdict")} for item in content["Decisions"]
            ]
        except (ValueError, KeyError, TypeError) as error:
            raise ReadError(f"Cannot read the review {self.path}: {error}.") from error

    def _locate(self, decisions: list[dict[str, Any]]) -> list[int | None]:
        near = self._table[self._table["onset"].isin([item["onset"] for item in decisions])]
        rows = dict(zip(near[_KEY].itertuples(index=False), near.index, strict=True))
        return [rows.get(tuple(item[name] for name in _KEY)) for item in decisions]

    def _save(self, decisions: list[dict[str, Any]], rows: list[int | None]) -> None:
        if self.path is not None:
            if self._read() != self._decisions:
                raise ReadError(
                    f"{self.path} was changed by another window. Open the result again."
                )
            text = json.dumps({"FormatVersion": FORMAT_VERSION, "Decisions": decisions})
            with staged(self.path.parent, [self.path.name], overwrite=True) as scratch:
                (scratch / self.path.name).write_text(text.replace("}, ", "},\n"), "utf-8")
        self._decisions, self._rows = decisions, rows

    def decide(self, row: int, verdict: str) -> None:
        """Record a verdict on a row of the events.

        It is ``accepted``, ``rejected``, ``spike`` (accepted, and riding on a spike), or a kind:
        ``ripple``, ``fast_ripple`` or ``frandr`` (accepted, as that kind).
        """
        check_option("verdict", verdict, VERDICTS)
        (event,) = self._table.loc[[row], _KEY].to_dict("records")
        self._save([*self._decisions, event | {"verdict": verdict}], [*self._rows, int(row)])

    def undo(self) -> int | None:
        """Take back the last decision, and return its row; None if there is none."""
        known = [i for i, row in enumerate(self._rows) if row is not None]
        if not known:
            return None
        i, row = known[-1], self._rows[known[-1]]
        self._save(
            self._decisions[:i] + self._decisions[i + 1 :], self._rows[:i] + self._rows[i + 1 :]
        )
        return row

    def decided(self) -> pd.DataFrame:
        """Return the reviewed rows, with their ``review`` and their columns as they now stand."""
        states: dict[int, dict[str, str]] = {}
        for row, item in zip(self._rows, self._decisions, strict=True):
            if row is not None:
                state, verdict = states.setdefault(row, {}), item["verdict"]
                if verdict in KIND_VERDICTS:
                    state.update(
                        kind=verdict, review=SPIKE if state.get("review") == SPIKE else ACCEPTED
                    )
                else:
                    state["review"] = verdict
        changes = pd.DataFrame(
            states.values(), np.array(list(states), int), ["kind", "review"], "str"
        )
        rows = self._table.loc[changes.index]
        rows = rows.assign(kind=changes["kind"].fillna(rows["kind"]), review=changes["review"])
        if "with_spike" in rows:
            rows.loc[rows["review"] == SPIKE, "with_spike"] = True
        return with_fast_ripple_columns(rows)[rows.columns]

    def labelled(self) -> HFOEvents:
        """Return all events, the rejected too, with a column ``review``: labels for training."""
        table, decided = self._table.assign(review=UNREVIEWED), self.decided()
        for name in table.columns.intersection(_REVISED):
            table.loc[decided.index, name] = decided[name]
        return self.events.with_table(
            table, step={"name": "review", "parameters": {"events": len(decided)}}
        )

    def applied(self) -> HFOEvents:
        """Return the events as reviewed, for rates: rejected ones are moved to ``rejected``."""
        events = self.labelled()
        return events.rejecting(events.to_data_frame()["review"] == REJECTED, "review")

    def marks(self) -> HFOEvents:
        """Return the accepted events alone, to score or tune a detector against."""
        return self.labelled().query("review in ['accepted', 'spike']")
