"""Single channels that are as hard as real ones, from which the default detector learns.

`tissue` makes the background, `shapes` the waveforms, `events` combines and scales them,
`amplifier` records the sum, and `scene` puts these together.
"""
