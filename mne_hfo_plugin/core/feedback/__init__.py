"""What the user is told while work runs: progress, log messages and hints in errors."""
