"""One variable, from the keys that a study gives it."""
