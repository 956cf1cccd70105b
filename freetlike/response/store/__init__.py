"""Finished runs on disk, and how one is found again."""
