import pytest

from tests.display import require_display

from .reader import Reader


@pytest.fixture(scope="session")
def window(request):
    """One browser for all tests, on a stand-in panel."""
    require_display()
    request.getfixturevalue("qapp")
    reader = Reader()
    yield reader
    reader.browser.close()


@pytest.fixture
def reader(window, qtbot, tmp_path):
    """The browser with its first settings, on a fresh review, at the ripple on A2."""
    window.reset(tmp_path)
    return window
