"""A scenario as a story for a room: steps, captions, moving engines, and scoring."""
