"""Reads users' tables.

formats.py turns a file of any format into sheets of cells (cells.py). reader.py finds the header among those, checks
the rows under it, and reads columns of numbers or labels.
"""
