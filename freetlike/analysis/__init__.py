"""Statistics and sensitivities of the responses."""
