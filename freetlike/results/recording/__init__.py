"""Turns what each part found into the records of results.json."""
