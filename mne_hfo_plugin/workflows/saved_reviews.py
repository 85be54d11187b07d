"""The reviews that lie beside a result, and what becomes of them when it is replaced."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import HFOError, ReadError, listing, warn
from ..core.events import HFOEvents
from ..core.events.files import table_path
from ..core.writing.atomic import staged
from ..io.outputs.results import load_saved
from ..io.reviewing.files import Action, ReviewFile, rater_key, review_path, saved_raters
from ..io.reviewing.review import Review
from ..io.reviewing.state import ReviewState
from ..metrics.raters import UNNAMED_RATER
from .viewer_files import OutdatedFiles


def saved_reviews(folder: Path) -> dict[str | None, int | None]:
    """Return a result's raters with their numbers of actions; None for an unreadable file."""
    raters: dict[str | None, int | None] = {}
    for rater in saved_raters(folder):
        try:
            actions = ReviewFile(review_path(folder, rater)).read()
        except (ReadError, OSError):
            raters[rater] = None
            continue
        if actions:
            raters[rater and _name(rater, actions)] = len(actions)
    return raters


def raters_listed(raters: Mapping[str | None, int | None]) -> str:
    """Name raters, each with their number of actions."""
    return ", ".join(
        f"{name or UNNAMED_RATER} "
        f"({'a file that cannot be read' if count is None else _counted(count)})"
        for name, count in raters.items()
    )


def reviews_sentence(folder: str | os.PathLike[str]) -> str | None:
    """Say who has reviewed the result in a folder, and with how many actions. None if nobody."""
    raters = saved_reviews(Path(folder))
    return f"The result in {folder} was reviewed by {raters_listed(raters)}." if raters else None


def saved_rater(folder: Path, rater: str | None) -> str | None:
    """Return the name that a rater's review is saved under. None is the review without a name."""
    key = rater_key(rater)
    return None if key == UNNAMED_RATER and key not in saved_raters(folder) else rater


def has_review(folder: Path, rater: str | None) -> bool:
    """Say whether a rater has done anything to the result in a folder."""
    return bool(ReviewFile(review_path(folder, rater_key(saved_rater(folder, rater)))).read())


def reviewed(events: HFOEvents, folder: str | os.PathLike[str], rater: str | None) -> HFOEvents:
    """Return the events with a rater's saved review applied, or raise `HFOError` if there is none.

    The review without a name is chosen by None or ``"unnamed"``, unless a rater has that name.
    """
    rater = saved_rater(Path(folder), rater)
    if has_review(Path(folder), rater):
        return Review(events, folder, rater).applied()
    others = reviews_sentence(folder)
    remedy = f"{others} Give one of these raters." if others else f"Nobody has reviewed {folder}."
    raise HFOError(f"The rater {rater or UNNAMED_RATER!r} has no review. {remedy}")


@contextmanager
def staged_result(
    events: HFOEvents, out: Path, names: Sequence[str], *, overwrite: bool
) -> Iterator[Path]:
    """Stage a result as `staged` does, and look after what was made from the one that it replaces.

    The warnings come when the new files are written and before any is put in place. Nothing else
    in the folder changes unless all of them are.
    """
    with staged(out, names, overwrite=overwrite) as scratch:
        yield scratch
        completed = _tell_of_reviews(events, out)
        outdated = OutdatedFiles(out, scratch, names)
        outdated.announce()
    outdated.set_aside()
    for file, actions in completed:
        try:
            file.write(actions)
        except (HFOError, OSError) as error:
            warn(f"The verdicts in {file.path} hold only for events with the same bounds: {error}")


def _tell_of_reviews(events: HFOEvents, out: Path) -> list[tuple[ReviewFile, list[Action]]]:
    """Warn of how much of each review will apply to new events.

    Return the reviews of older formats, completed from the result that is about to go. Only that
    result knows the signal and the kinds that they are about.
    """
    raters = saved_raters(out)
    if not raters:
        return []
    earlier = _earlier_state(out)
    state = ReviewState(events)
    completed = []
    for rater in raters:
        file = ReviewFile(review_path(out, rater))
        try:
            saved = file.read()
        except ReadError as error:
            warn(f"{error} It stays as it is, and the result that it is about is replaced.")
            continue
        if not saved:
            continue
        actions = saved if earlier is None else earlier.restore(saved)
        if actions != saved:
            completed.append((file, actions))
        state.replay(actions)
        lost = listing(
            dict.fromkeys(
                action["action"]
                for action, fits in zip(actions, state.fits, strict=True)
                if not fits
            )
        )
        warn(
            f"The result in {out} is being replaced. Of the {_counted(len(actions))} of the rater "
            f"{_name(rater, actions)}, {state.fits.count(True)} will go on applying and "
            f"{state.fits.count(False)} will not{f' ({lost})' if lost else ''}. "
            f"All stay in {file.path.name}."
        )
    return completed


def _earlier_state(out: Path) -> ReviewState | None:
    try:
        earlier = load_saved(table_path(out))
        return None if earlier is None else ReviewState(earlier)
    except HFOError:  # a missing or damaged result is a reason to write a new one
        return None


def _name(rater: str | None, actions: list[Action]) -> str:
    """Return a rater's name as it was first spelled."""
    return UNNAMED_RATER if rater is None else actions[0]["rater"] or rater


def _counted(n_actions: int) -> str:
    return "1 action" if n_actions == 1 else f"{n_actions} actions"
