"""Reads the files that users bring into checked arrays: tables/ reads tables, and gis/ reads map layers."""
