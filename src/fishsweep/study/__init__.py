"""The study file: reading it, checking it, and resolving it into sweeps."""
