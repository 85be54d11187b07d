"""Finding the channels of marks among those of a recording, however each is spelled."""

from collections.abc import Iterable, Sequence

from .names import channel_key


def spelled_as(names: Iterable[str], channels: Sequence[str]) -> dict[str, str]:
    """Return the one of `channels` that each name means. A name that means none is absent."""
    by_key = {channel_key(channel): channel for channel in channels}
    found = {name: name if name in channels else by_key.get(channel_key(name)) for name in names}
    return {name: channel for name, channel in found.items() if channel is not None}
