"""What the modules beneath `HFOEvents` read of it, so that they need not import it."""

from typing import Any, Protocol

import pandas as pd

from .coverage import Coverage


class ReadableEvents(Protocol):
    """The part of `HFOEvents` that changes nothing. That class describes each member."""

    coverage: dict[Any, Coverage]
    detector: dict[str, Any] | None
    history: list[dict[str, Any]]

    @property
    def channels(self) -> list[str]: ...

    @property
    def seconds(self) -> pd.Series: ...

    @property
    def spikes(self) -> pd.DataFrame: ...

    @property
    def skipped(self) -> pd.DataFrame: ...

    def __len__(self) -> int: ...

    def to_data_frame(self) -> pd.DataFrame: ...

    def covers(self, kind: str) -> bool: ...

    def counts(self, kinds: str) -> pd.DataFrame: ...
