"""What the signal browser shows: pages of traces, their events and the whole night. No Qt."""
