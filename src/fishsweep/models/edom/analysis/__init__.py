"""What summary.py, claims.py and the figures read from an EDOM cube. No point depends on it."""
