"""What is said of each kind of result, in the terminal and in the report's sections alike."""
