"""The containers, names and errors that every other part shares."""
