"""Speed and quality measurements. Each compares Floodcore with a peer in the same run: ``./run bench NAME``."""
