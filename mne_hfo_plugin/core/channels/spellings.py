"""Finding the channels of marks among those of a recording, however each is spelled."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ..layout import Layout


def spelled_as(
    names: Iterable[str], channels: Sequence[str], layout: Callable[[], Layout] | None = None
) -> dict[str, str]:
    """Return the one of `channels` that each name means. One that means none or two is absent.

    `layout` gives the patient's layout, and is called only if some name is spelled otherwise.
    By default the layout is the one that `channels` alone give.
    """
    names = list(names)
    exact = set(channels)
    found = {name: name for name in names if name in exact}
    others = [name for name in names if name not in exact]
    if not others:
        return found
    resolved = Layout.of(channels) if layout is None else layout()
    by_key = defaultdict(list)
    for channel in channels:
        by_key[resolved.key(channel)].append(channel)
    for name in others:
        candidates = by_key[resolved.key(name)]
        if len(candidates) == 1:
            found[name] = candidates[0]
    return found
