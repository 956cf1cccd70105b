"""How much each input matters to a response."""
