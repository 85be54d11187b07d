"""A whole BIDS data set, resumably, here or on a cluster."""
