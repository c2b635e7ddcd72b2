"""Comparisons of proposals, for any map model whose cube has the shared outputs. summary.py puts them together.

Checking a study imports options.py, so this file imports nothing.
"""
