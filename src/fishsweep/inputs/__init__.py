"""Reads the files that users bring into checked arrays."""
