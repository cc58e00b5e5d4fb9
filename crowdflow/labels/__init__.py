"""Labels for a real job, and how far they can be trusted."""
