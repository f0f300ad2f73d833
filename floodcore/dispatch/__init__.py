"""Who goes where. This package takes plain matrices of times and knows no geometry."""
