"""Incident: a live flood, run from a shared log."""
