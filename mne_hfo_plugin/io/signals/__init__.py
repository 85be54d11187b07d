"""Recordings: opening them lazily, and choosing the channels and samples to analyse."""
