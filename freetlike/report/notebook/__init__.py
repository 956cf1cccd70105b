"""The results in a notebook: tables, figures, a summary and a progress bar."""
