"""The store of computed points: their keys, their files, and pruning."""
