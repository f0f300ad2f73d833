"""Routes and travel times under given road conditions. Nothing here knows about dispatch."""
