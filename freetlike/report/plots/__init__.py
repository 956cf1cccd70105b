"""The figures, one topic a file."""
