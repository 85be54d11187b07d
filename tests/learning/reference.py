"""The event features the slow way: a loop over events with scipy and antropy."""

import antropy
import numpy as np
import pandas as pd
from scipy import signal, stats


def looped_features(raw, table):
    sfreq, rows = raw.info["sfreq"], []
    sections = signal.butter(4, [80, 500], "bandpass", fs=sfreq, output="sos")
    margin = round(0.2 * sfreq)
    for event in table.itertuples():
        first, n = round(event.onset * sfreq), round(event.duration * sfreq)
        window = raw.get_data([event.channel], first - margin, first + n + margin)[0]
        window = signal.sosfiltfilt(sections, window)
        x = window[margin:-margin].copy()
        around = np.r_[window[margin // 2 : margin], window[-margin : -margin // 2]]
        freqs, power = signal.periodogram(x, sfreq)
        shares, walk = power / power.sum(), np.cumsum(x - x.mean())
        peaks, found = signal.find_peaks(x, prominence=0, width=0)
        mobility, complexity = antropy.hjorth_params(x)
        rows.append(
            {
                "duration": n / sfreq,
                "peak_to_peak": np.ptp(x),
                "max": x.max(),
                "min": x.min(),
                "mean_frequency": np.average(freqs, weights=power),
                "median_frequency": np.quantile(freqs, 0.5, weights=power, method="inverted_cdf"),
                "sd": stats.tstd(x),
                "snr": 10 * np.log10(np.mean(x**2) / np.mean(around**2)),
                "fft_energy": np.mean(abs(np.fft.fft(x)) ** 2) / sfreq,
                "psd_power": power.mean(),
                "renyi_entropy": -np.log2(np.sum(shares**2)),
                "log_energy_entropy": np.log((1e6 * x) ** 2).sum(),
                "shannon_entropy": antropy.spectral_entropy(x, sfreq),
                "kurtosis": stats.kurtosis(x, fisher=False, bias=False),
                "skewness": stats.skew(x, bias=False),
                "hjorth_mobility": mobility,
                "hjorth_complexity": complexity,
                "higuchi_dimension": antropy.higuchi_fd(x),
                "hurst_exponent": np.log(np.ptp(walk) / x.std()) / np.log(n),
                "interquartile_range": stats.iqr(x),
                "n_peaks": float(len(peaks)),
                "peak_prominence": found["prominences"].mean(),
                "peak_width": found["widths"].mean() / sfreq,
                "peak_height": x[peaks].mean(),
            }
        )
    return pd.DataFrame(rows).astype(float)
