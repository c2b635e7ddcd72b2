"""Statistics over replicates, claims and tables, for any cube."""
