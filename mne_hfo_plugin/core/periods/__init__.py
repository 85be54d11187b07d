"""Named stretches of time: sleep stages, seizures and stimulation."""
