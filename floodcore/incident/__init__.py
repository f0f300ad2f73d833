"""A live incident: an append-only log, and the state and advice that follow from it."""
