"""Reads users' tables.

sheets.py reads delimited text as sheets of cells, and workbooks.py does so for xlsx. reader.py finds the header among
those, checks the rows under it, and reads columns of numbers or labels.
"""
