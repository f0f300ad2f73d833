"""Results as people and programs take them away: words, tables, JSON, GeoJSON and GPX."""
