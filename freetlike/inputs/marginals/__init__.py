"""One random variable at a time: the families, and the map from a standard normal."""
