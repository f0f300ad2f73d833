"""Briefing: a scenario played to a room."""
