"""All that model.py computes with: the habitat, the equilibrium on it, and the searches for the best plan."""
