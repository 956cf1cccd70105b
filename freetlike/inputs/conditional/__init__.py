"""Variables whose parameters are formulas of earlier random ones."""
