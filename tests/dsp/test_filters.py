import numpy as np
import pytest
from scipy import signal

from mne_hfo_plugin.dsp.blocks import BlockSpectrum, band_pass
from mne_hfo_plugin.dsp.responses import ChebyshevBandPass, EquirippleBandPass
from mne_hfo_plugin.dsp.wavelets import scalogram
from tests.signals import noise


def test_the_chebyshev_response_is_scipys_where_scipy_can_design_it():
    order, edges = signal.cheb2ord([80, 500], [79.5, 500.5], 0.5, 30, fs=2000)
    sos = signal.cheby2(order, 30, edges, "bandpass", fs=2000, output="sos")
    freqs, response = signal.freqz_sos(sos, np.linspace(1, 999, 3001), fs=2000)
    gain = ChebyshevBandPass(2000, 80, 500, attenuation=30).gain(freqs)
    np.testing.assert_allclose(gain, np.abs(response) ** 2, atol=1e-6)


@pytest.mark.parametrize("sfreq", [1000, 1024, 2000, 2048.5, 5000, 32000])
@pytest.mark.parametrize("band", [(40, 70), (80, 240), (250, 490)])
def test_equiripple_filters_meet_their_specification(sfreq, band):
    freqs = np.linspace(0, sfreq / 2, 20001)
    gain = np.abs(EquirippleBandPass(sfreq, *band).gain(freqs))
    np.testing.assert_allclose(gain[(freqs >= band[0]) & (freqs <= band[1])], 1, atol=0.02)
    assert gain[(freqs <= band[0] - 10) | (freqs > band[1] + 10)].max() < 10 ** (-59.5 / 20)


@pytest.mark.parametrize(
    "band", [ChebyshevBandPass(2000, 80, 500), EquirippleBandPass(2000, 80, 240)]
)
def test_blocks_give_what_one_transform_in_double_precision_gives(band):
    x = noise(400)[0]
    whole = np.fft.irfft(np.fft.rfft(x) * band.gain(np.fft.rfftfreq(len(x), 1 / 2000)))
    inner = slice(40_000, -40_000)  # the tail beyond the margins sums to about 1e-3 of the SD
    np.testing.assert_allclose(band_pass(x, band)[inner], whole[inner], atol=5e-3 * whole.std())
    quadrature = np.empty(len(x), np.float32)
    BlockSpectrum(x.astype(np.float32), 0, len(x), band.margin, 2000).filter(
        band, quadrature, quadrature=True
    )
    expected = signal.hilbert(whole).imag
    np.testing.assert_allclose(quadrature[inner], expected[inner], atol=5e-3 * whole.std())


def test_offsets_slow_waves_and_mains_do_not_ring_at_the_ends():
    t = np.arange(20_000) / 2000
    x = (
        noise(10)[0]
        + 0.1
        + 1e-3 * np.sin(2 * np.pi * 1.3 * t + 1)
        + 2e-4 * np.sin(2 * np.pi * 50 * t + 1)
    )
    out = band_pass(x, ChebyshevBandPass(2000, 80, 500))
    assert np.abs(out).max() < 5 * out[5000:-5000].std()


def test_a_scalogram_gives_a_sines_amplitude_at_its_frequency():
    x = 3 * np.sin(2 * np.pi * 150 * np.arange(2000) / 2000)
    np.testing.assert_allclose(
        scalogram(x, 2000, np.array([50.0, 150]))[:, 1000], [0, 3], atol=0.01
    )
