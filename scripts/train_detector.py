"""Train the default detector's two networks, on simulation alone.

    python -m scripts.train_detector

It needs torch, which the detector does not. Every draw is seeded, and no recording is read.
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from joblib import Parallel, delayed
from scipy import optimize
from torch import nn
from torch.nn import functional

from mne_hfo_plugin.detectors import time_frequency
from mne_hfo_plugin.detectors.time_frequency.step5_networks import (
    OSCILLATION_OUTPUTS,
    TRANSIENT_CLASSES,
    WEIGHTS_FILE,
)

from .detector_examples import Examples, examples_of_scenes

#: Scenes have the seeds from this one on. Tests and benchmarks use lower ones.
FIRST_SEED = 1_000_000
SCENES = 9_000
SCENES_IN_A_JOB = 100
#: The last scenes are kept out of training, and calibrate the probabilities.
CALIBRATION_SHARE = 0.05

OSCILLATION_LAYERS = (192, 96, 64)
TRANSIENT_LAYERS = (64, 48)
PASSES = 10
BATCH = 512
LEARNING_RATE = 2e-3
WEIGHT_DECAY = 0.1
#: Noise of this many SDs is added to each input, so that a small change of the signal, such as a
#: shift or another sampling rate, makes a small change of the answer.
INPUT_NOISE = 0.18
#: The weight of the measures' errors, which are in SDs of each, beside that of the decision.
MEASURE_WEIGHT = 0.3


def measure_loss(outputs: torch.Tensor, measures: torch.Tensor) -> torch.Tensor:
    """Return the mean error of the measures that are known: those of true events."""
    known = ~measures.isnan()
    errors = functional.smooth_l1_loss(outputs, measures.nan_to_num(), reduction="none", beta=0.2)
    return MEASURE_WEIGHT * (errors * known).mean()


def decision_loss(scores: torch.Tensor, classes: torch.Tensor) -> torch.Tensor:
    """Return the cross-entropy. A single score is the log odds of class 1."""
    if scores.shape[1] == 1:
        return functional.binary_cross_entropy_with_logits(scores[:, 0], classes.float())
    return functional.cross_entropy(scores, classes)


def perceptron(sizes: list[int]) -> nn.Sequential:
    """Return linear layers with a rectifier between each two."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(sizes):
        layers += [nn.Linear(inputs, outputs), nn.ReLU()]
    return nn.Sequential(*layers[:-1])


def fit(
    model: nn.Module,
    inputs: torch.Tensor,
    classes: torch.Tensor,
    measures: torch.Tensor,
    passes: int,
) -> None:
    """Train with AdamW and a one-cycle schedule."""
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    batches = len(inputs) // BATCH
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=passes * batches, pct_start=0.1
    )
    noise = INPUT_NOISE * torch.randn(64 * BATCH, inputs.shape[1])  # drawing is slow, so reuse it
    for number in range(passes):
        total = 0.0
        for rows in torch.randperm(len(inputs))[: batches * BATCH].view(batches, BATCH):
            first = int(torch.randint(len(noise) - BATCH, ()))
            outputs = model(inputs[rows] + noise[first : first + BATCH])
            decision = decision_loss(outputs[:, : -measures.shape[1]], classes[rows])
            loss = decision + measure_loss(outputs[:, -measures.shape[1] :], measures[rows])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += decision.item()
        print(f"  pass {number + 1}: cross-entropy {total / batches:.4f}", flush=True)


def calibrating_factor(scores: torch.Tensor, classes: torch.Tensor) -> float:
    """Return the factor on the scores that gives held-out examples the best probabilities."""
    result = optimize.minimize_scalar(
        lambda factor: decision_loss(factor * scores, classes).item(), bounds=(0.5, 2)
    )
    print(f"  held out: cross-entropy {result.fun:.4f}, with the scores times {result.x:.2f}")
    return float(result.x)


def train(
    name: str, examples: Examples, hidden: tuple[int, ...], outputs: int, passes: int
) -> dict[str, np.ndarray]:
    """Return a network's layers, with the scaling of its inputs and outputs folded in."""
    print(f"The {name} network: {np.bincount(examples.classes)} examples of each class")
    inputs = torch.from_numpy(examples.inputs)
    classes = torch.from_numpy(examples.classes)
    input_mean = inputs.mean(dim=0)
    input_sd = inputs.std(dim=0).clamp(min=0.1)  # an input that hardly varies is not blown up
    inputs.sub_(input_mean).div_(input_sd)
    measure_mean = np.nanmean(examples.measures, axis=0)
    measure_sd = np.nanstd(examples.measures, axis=0)
    measures = torch.from_numpy((examples.measures - measure_mean) / measure_sd)

    model = perceptron([inputs.shape[1], *hidden, outputs])
    split = round((1 - CALIBRATION_SHARE) * len(inputs))
    fit(model, inputs[:split], classes[:split], measures[:split], passes)

    scores = outputs - measures.shape[1]
    linear = [layer for layer in model if isinstance(layer, nn.Linear)]
    with torch.no_grad():
        factor = calibrating_factor(model(inputs[split:])[:, :scores], classes[split:])
        linear[0].weight /= input_sd
        linear[0].bias -= linear[0].weight @ input_mean
        output_scale = torch.tensor([factor] * scores + measure_sd.tolist())
        linear[-1].weight *= output_scale[:, None]
        linear[-1].bias *= output_scale
        linear[-1].bias[scores:] += torch.from_numpy(measure_mean)
    arrays = {}
    for number, layer in enumerate(linear):
        arrays[f"{name}_weights_{number}"] = layer.weight.detach().numpy().T.copy()
        arrays[f"{name}_biases_{number}"] = layer.bias.detach().numpy()
    return arrays


def main() -> None:
    """Simulate, train and write the weights."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=SCENES, help="of 30 s each")
    parser.add_argument("--passes", type=int, default=PASSES)
    default_file = Path(time_frequency.__file__).with_name(WEIGHTS_FILE)
    parser.add_argument("--out", type=Path, default=default_file)
    arguments = parser.parse_args()

    seeds = range(FIRST_SEED, FIRST_SEED + arguments.scenes)
    jobs = [seeds[i : i + SCENES_IN_A_JOB] for i in range(0, len(seeds), SCENES_IN_A_JOB)]
    parts = Parallel(n_jobs=-1)(delayed(examples_of_scenes)(job) for job in jobs)
    oscillations = Examples.join([part[0] for part in parts])
    transients = Examples.join([part[1] for part in parts])
    del parts

    torch.manual_seed(0)
    torch.set_num_threads(1)  # the sums of several threads differ from run to run
    torch.set_flush_denormal(True)
    passes = arguments.passes
    arrays = train(
        "oscillation", oscillations, OSCILLATION_LAYERS, len(OSCILLATION_OUTPUTS), passes
    )
    arrays |= train("transient", transients, TRANSIENT_LAYERS, len(TRANSIENT_CLASSES) + 1, passes)
    np.savez(arguments.out, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
