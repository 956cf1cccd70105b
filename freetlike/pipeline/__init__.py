"""A study from start to finish. Only this package knows the order of the parts."""
