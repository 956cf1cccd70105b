"""CSV, XLSX and text files, as people save them."""
