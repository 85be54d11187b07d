"""From an MNE recording to HFO annotations and a figure of the events."""

import mne_hfo_plugin as hfo

patient = hfo.simulate_patient(soz="HL2-3", random_state=0)
raw = patient.recordings[0]  # any mne.io.Raw will do, or hfo.read_raw("night1.edf")
raw.crop(5, 55).info["bads"] = ["AR8"]

events = hfo.TimeFrequencyDetector().predict(hfo.BipolarMontage().transform(raw))
raw.set_annotations(events.to_annotations())  # raw.plot() now shows them
print(events, raw.annotations, sep="\n")

figure = hfo.viz.plot_gallery(events.query("snr > 12"), count=4)
figure.supxlabel("Simulated", size=8, x=0.03, y=0.96)
figure.savefig("mne_script.png")
