"""A file of responses that were computed elsewhere."""
