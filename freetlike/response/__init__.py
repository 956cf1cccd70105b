"""The user's model, and the running of it."""
