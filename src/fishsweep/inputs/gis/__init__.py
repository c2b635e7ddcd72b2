"""Reads GIS layers, and shares them out by area over a grid of sea cells."""
