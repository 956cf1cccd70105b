"""The terminal: summary, warnings and progress."""
