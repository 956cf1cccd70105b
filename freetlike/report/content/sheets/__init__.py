"""Every result as rows of plain values, at full precision."""
