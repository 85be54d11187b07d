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

#: The units in each hidden layer.
OSCILLATION_LAYERS = (192, 96, 64)
TRANSIENT_LAYERS = (64, 48)
#: Passes through all the examples, and the examples in each step.
PASSES = 10
BATCH = 512
#: The highest learning rate, and the share of the steps in which the rate rises to it.
LEARNING_RATE = 2e-3
WARM_UP_SHARE = 0.1
WEIGHT_DECAY = 0.1
#: Noise of this many SDs is added to each input, so that a small change of the signal, such as a
#: shift or another sampling rate, makes a small change of the answer.
INPUT_NOISE = 0.18
#: Drawing noise is slow, so this many batches of it are drawn once, and each step takes a slice.
NOISE_BATCHES = 64
#: Inputs are divided by their SD, or by this, so that one that hardly varies is not magnified.
LEAST_INPUT_SD = 0.1
#: The weight of the measures' errors, which are in SDs of each, beside that of the decision.
MEASURE_WEIGHT = 0.3
#: The loss grows with the square of a measure's error up to this many SDs, and linearly beyond.
QUADRATIC_ERROR = 0.2
#: The range in which the factor that calibrates the probabilities is sought.
CALIBRATION_BOUNDS = (0.5, 2)


def measure_loss(outputs: torch.Tensor, measures: torch.Tensor) -> torch.Tensor:
    """Return the mean error of the measures that are known: those of true events."""
    known = ~measures.isnan()
    errors = functional.smooth_l1_loss(
        outputs, measures.nan_to_num(), reduction="none", beta=QUADRATIC_ERROR
    )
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
        optimiser, LEARNING_RATE, total_steps=passes * batches, pct_start=WARM_UP_SHARE
    )
    noise = INPUT_NOISE * torch.randn(NOISE_BATCHES * BATCH, inputs.shape[1])
    n_measures = measures.shape[1]  # they are the last outputs, after the scores
    for number in range(passes):
        total = 0.0
        shuffled = torch.randperm(len(inputs))[: batches * BATCH]
        for rows in shuffled.view(batches, BATCH):
            noise_start = int(torch.randint(len(noise) - BATCH, ()))
            outputs = model(inputs[rows] + noise[noise_start : noise_start + BATCH])
            decision = decision_loss(outputs[:, :-n_measures], classes[rows])
            loss = decision + measure_loss(outputs[:, -n_measures:], measures[rows])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += decision.item()
        print(f"  pass {number + 1}: cross-entropy {total / batches:.4f}", flush=True)


def calibrating_factor(scores: torch.Tensor, classes: torch.Tensor) -> float:
    """Return the factor on the scores that gives held-out examples the best probabilities."""
    result = optimize.minimize_scalar(
        lambda factor: decision_loss(factor * scores, classes).item(), bounds=CALIBRATION_BOUNDS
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
    input_sd = inputs.std(dim=0).clamp(min=LEAST_INPUT_SD)
    inputs.sub_(input_mean).div_(input_sd)
    measure_mean = np.nanmean(examples.measures, axis=0)
    measure_sd = np.nanstd(examples.measures, axis=0)
    measures = torch.from_numpy((examples.measures - measure_mean) / measure_sd)

    model = perceptron([inputs.shape[1], *hidden, outputs])
    split = round((1 - CALIBRATION_SHARE) * len(inputs))
    fit(model, inputs[:split], classes[:split], measures[:split], passes)

    n_scores = outputs - measures.shape[1]
    linear = [layer for layer in model if isinstance(layer, nn.Linear)]
    with torch.no_grad():
        held_out_scores = model(inputs[split:])[:, :n_scores]
        factor = calibrating_factor(held_out_scores, classes[split:])

        # The first layer then takes inputs as they are, ...
        first_layer = linear[0]
        first_layer.weight /= input_sd
        first_layer.bias -= first_layer.weight @ input_mean

        # ... and the last gives calibrated scores, and measures in their own units.
        last_layer = linear[-1]
        output_scale = torch.tensor([factor] * n_scores + measure_sd.tolist())
        last_layer.weight *= output_scale[:, None]
        last_layer.bias *= output_scale
        last_layer.bias[n_scores:] += torch.from_numpy(measure_mean)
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
    transient_outputs = len(TRANSIENT_CLASSES) + 1  # the last is the time to a spike's peak
    arrays |= train("transient", transients, TRANSIENT_LAYERS, transient_outputs, passes)
    np.savez(arguments.out, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
