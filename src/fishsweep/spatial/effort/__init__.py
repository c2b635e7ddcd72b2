"""How fleets spread their effort: the rules in rules.py, and the solvers of those that need one."""
