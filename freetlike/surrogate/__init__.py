"""A Gaussian process that stands in for a slow model."""
