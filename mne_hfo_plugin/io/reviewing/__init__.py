"""A rater's review: its file, its state, and what follows from it."""
