"""A Python function as the model: from a file or a session, one run at a time or vectorised."""
