"""Runs of flood models, read from NetCDF."""

from floodcore.files.water.models.read import MODEL_SUFFIXES, model_variables, read_model
from floodcore.files.water.models.stored import model_bytes, model_from_bytes

__all__ = ["MODEL_SUFFIXES", "model_bytes", "model_from_bytes", "model_variables", "read_model"]
