"""Where water and closures lie on the roads at a given time, and what that does to a vehicle."""
