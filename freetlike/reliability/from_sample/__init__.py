"""Methods that need no run beyond the study's sample."""
