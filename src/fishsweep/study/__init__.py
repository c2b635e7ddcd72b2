"""The study file: reading it, checking it, and resolving it into sweeps.

document.py reads the YAML, schema.py holds its keys, and study.py is where callers start. For each sweep, resolution.py
has the parameters and the analysis checked (checker.py, analysis_options.py), and gives a `Sweep` (sweep.py).
"""
