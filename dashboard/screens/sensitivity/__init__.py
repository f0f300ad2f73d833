"""Sensitivity: how the plan depends on its settings and its assumptions."""
