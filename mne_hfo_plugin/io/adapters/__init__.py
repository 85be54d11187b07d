"""Lazy adapters that give what neo and MNE read as a `Header`."""
