"""Named spans of time: sleep stages, seizures and stimulation."""
