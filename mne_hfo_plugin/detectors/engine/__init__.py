"""What every detector shares: epochs, reading in blocks, gaps and threads."""
