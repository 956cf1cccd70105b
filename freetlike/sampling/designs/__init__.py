"""Where points lie before their correlation is controlled: strata, random and Sobol points."""
