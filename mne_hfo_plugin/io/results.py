"""Reading events back."""

import os
from pathlib import Path

from ..core import event_files
from ..core.errors import MissingFileError, ReadError
from ..core.events import HFOEvents


def read_events(path: str | os.PathLike[str]) -> HFOEvents:
    """Read events that `HFOEvents.save` or ``hfo detect`` wrote.

    Parameters
    ----------
    path : path
        The ``.tsv`` table, its ``.json`` sidecar, or the folder that holds ``events.tsv``.
    """
    table = event_files.table_path(Path(path))
    if not table.is_file():
        raise MissingFileError(f"{table} does not exist. Check the path.")
    sidecar = event_files.read_sidecar(table)
    if sidecar is None:
        raise ReadError(
            f"{table} has no sidecar {table.stem}.json to say what was analysed. Put it back, "
            "or read the table with HFOEvents.from_data_frame."
        )
    return HFOEvents(**event_files.load(table, sidecar))
