"""A model with closed-form outputs that uses every part of the contract, for testing the engine.

It has labelled outputs, a map that varies with the grid, nested parameters, an input file, random draws,
and points that raise. It logs each point that it computes to the file named by TOY_LOG,
takes TOY_SECONDS for each, and raises where `a` is TOY_RAISES_AT.
"""
