"""The ``hfo`` command."""

import io
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..core.errors import HFOError
from .parser import build_parser

_USER_ERROR = 2  # the exit status that argparse gives a wrong argument
_INTERRUPTED = 130  # the exit status that shells give a command which Ctrl+C ended


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 for a user's mistake."""
    args = build_parser().parse_args(argv)
    # Imported only now, so that --help is instant.
    import mne

    from ..core.feedback.progress import always_draw_progress
    from . import commands

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with (
            warnings.catch_warnings(),
            mne.use_log_level("warning"),  # the log would mix with the results on standard output
            always_draw_progress(),
        ):
            warnings.showwarning = partial(_show_once, set())
            run = getattr(commands, args.command)
            status = run(args)
            return 0 if status is None else status
    except HFOError as error:
        print(f"hfo: error: {error}", file=sys.stderr)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"hfo: error: {where}{error.strerror or error}.", file=sys.stderr)
    except KeyboardInterrupt:
        print("hfo: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    return _USER_ERROR


def _show_once(shown: set[str], message: Any, *args: Any, **kwargs: Any) -> None:
    """Print a warning without its place in the code, unless it is among those `shown`."""
    if str(message) not in shown:
        shown.add(str(message))
        print(f"hfo: warning: {message}", file=sys.stderr)
