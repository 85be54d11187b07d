"""Events that people marked, or that other tools found."""
