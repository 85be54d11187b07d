"""What a listener hears of long work."""

import pytest

from mne_hfo_plugin.core.feedback.progress import listen, progress


def test_a_listener_hears_the_share_that_is_done_and_no_bar_is_drawn(capsys):
    heard = []
    with listen(lambda *news: heard.append(news)), progress("Detecting", 4) as advance:
        for amount in (1, 2, 2):
            advance(amount)
    assert heard == [("Detecting", 0.25), ("Detecting", 0.75), ("Detecting", 1.0)]
    assert capsys.readouterr().err == ""


def test_a_listener_that_raises_stops_the_work():
    def cancel(label, share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), listen(cancel), progress("Detecting", 4) as advance:
        advance(1)
