"""
Use it with MNE
===============

Go from a simulated MNE recording to HFO annotations, epochs, a figure and a section of a report.
"""

import mne

import mne_hfo_plugin as hfo

patient = hfo.simulate_patient(soz="HL2-3", random_state=0)
raw = patient.recordings[0]  # any mne.io.Raw will do, or hfo.read_raw("night1.edf")
raw.crop(5, 55).info["bads"] = ["AR8"]

events = hfo.TimeFrequencyDetector().predict(hfo.BipolarMontage().transform(raw))
raw.set_annotations(events.to_annotations())  # raw.plot() now shows them
print(events, raw.annotations, sep="\n")

epochs = events["HL2-HL3"].to_epochs(-0.1, 0.2, verbose=False)
print(epochs["ripple"], epochs.metadata["peak_frequency"].median())

figure = events["snr > 12"].plot("events", count=4, show=False)
figure.supxlabel("Simulated", size=8, x=0.03, y=0.96)
figure.savefig("mne_script.png")

report = mne.Report(title="A simulated night", verbose=False)
hfo.viz.add_to_report(report, events.with_patient(patient))
report.save("mne_script.html", open_browser=False, overwrite=True)
