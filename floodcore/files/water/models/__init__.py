"""Runs of flood models, read from NetCDF."""

from floodcore.files.water.models.stored import model_bytes, model_from_bytes

__all__ = ["model_bytes", "model_from_bytes"]
