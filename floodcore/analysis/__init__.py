"""Many plans at once: sweeps, ensembles, trade-offs and weak points."""
