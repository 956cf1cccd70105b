"""From a target correlation to a Gaussian copula."""
