"""Readings that come into a live incident by themselves."""
