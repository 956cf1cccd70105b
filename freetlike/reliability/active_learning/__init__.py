"""A surrogate that chooses its own runs."""
