"""What gives the responses: a Python function, a solver, or a file of results."""
