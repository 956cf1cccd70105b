"""FORM and SORM."""
