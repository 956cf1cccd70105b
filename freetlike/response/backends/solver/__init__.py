"""A command as the model: its templates, its run, and the reading of its output."""
