"""Data: from the files that people have to a scenario."""
