"""Fits a city's travel times to its own dispatch records."""
