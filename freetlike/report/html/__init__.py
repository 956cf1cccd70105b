"""report.html: the report in one file that needs no network, with the runs to explore."""
