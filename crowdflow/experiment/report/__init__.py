"""From results to their figures and report."""
