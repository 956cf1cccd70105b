"""Random inputs: marginals, fitting, and the joint model."""
