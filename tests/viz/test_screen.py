import pytest

from mne_hfo_plugin.viz.screen import has_display


@pytest.mark.parametrize(
    ("platform", "variables", "expected"),
    [
        ("linux", {}, False),
        ("linux", {"DISPLAY": ""}, False),
        ("linux", {"DISPLAY": ":0"}, True),
        ("linux", {"WAYLAND_DISPLAY": "wayland-0"}, True),
        ("darwin", {}, True),
        ("darwin", {"HFO_NO_DISPLAY": "1"}, False),
    ],
)
def test_a_screen_is_told_from_the_environment(monkeypatch, platform, variables, expected):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", platform)
        patch.setattr("os.environ", variables)
        found = has_display()
    assert found is expected
