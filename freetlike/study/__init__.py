"""The study file: its schema, loading, cases, and tables as people save them."""
