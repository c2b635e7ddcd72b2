"""The study file: reading it, checking it, and resolving it into sweeps.

document.py reads the YAML, schema.py holds its keys, and study.py is where callers start. For each sweep, resolution.py
has the parameters checked (checker.py) and the axes built (axes.py, sample.py), and gives a `Sweep` (sweep.py).
"""
