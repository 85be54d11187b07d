"""The names of channels and contacts, and finding the ones that a user means."""
