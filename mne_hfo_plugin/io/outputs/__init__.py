"""Our own results and reviews: reading them, and exporting them to other programs."""
