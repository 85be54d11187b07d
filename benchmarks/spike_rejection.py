"""What the multiband RMS detector's spike rejection does to simulated sharp spikes."""

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import detection_scores

RULES = {"off": {"reject_spikes": False}, "default": {}, "to the letter": {"spike_rule": "paper"}}


def main():
    patients = [
        hfo.simulate_patient(
            shafts={"A": 4},
            soz="A1-4",
            duration=300,
            soz_rate=6,
            on_spike=0.5,
            spike_rate=6,
            spike_tip=(0.0005, 0.003),
            spike_height=(5, 20),
            artefact_rate=0,
            common_artefact_rate=0,
            random_state=seed,
        )
        for seed in range(100, 110)
    ]
    truth = [patient.true_events for patient in patients]
    truth_on_spikes = [events.query("with_spike") for events in truth]
    print("Simulated: 40 channels of 300 s, with 6 HFOs and 6 sharp spikes a minute\n")
    print("| Spike rejection | Detections | FDR | Sensitivity | For HFOs on spikes |")
    print("|---|--:|--:|--:|--:|")
    for name, settings in RULES.items():
        found = hfo.MultibandRMSDetector(**settings).predict(patients)
        all_hfos = detection_scores(truth, found).loc["hfo"]
        on_spikes = detection_scores(truth_on_spikes, found).loc["hfo"]
        print(
            f"| {name} | {all_hfos['detections']:.0f} | {all_hfos['fdr']:.1%} "
            f"| {all_hfos['sensitivity']:.1%} | {on_spikes['sensitivity']:.1%} |"
        )


if __name__ == "__main__":
    main()
