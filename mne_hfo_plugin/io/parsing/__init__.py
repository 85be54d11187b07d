"""What all readers are built from: the `Header` that they return, stores, times and messages."""
