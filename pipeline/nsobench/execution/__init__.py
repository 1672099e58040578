"""One cell in one process: its supervisor, its runner and its record."""
