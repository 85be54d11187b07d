import pytest

from mne_hfo_plugin.cli import main


@pytest.fixture
def run(capsys):
    """Run the command, and return its exit status, output and errors."""

    def run(*args):
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
