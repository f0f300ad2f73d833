"""Reads and writes users' files. The command line, the Data page and the Python API all come through here."""
