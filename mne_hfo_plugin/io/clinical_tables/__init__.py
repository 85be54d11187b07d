"""The tables that a clinic types: labels, outcomes, contacts and hypnograms."""
