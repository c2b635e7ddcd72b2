"""All that model.py computes with: the equilibrium under given harvest rates, and the rates that yield most."""
