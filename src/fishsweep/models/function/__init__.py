"""A user's function as a model.

finding.py turns "my_model.py:function" into the model in model.py. sources.py copies and runs the user's code, and
signature.py reads its parameters. calling.py calls it for each point, and returns.py checks what comes back.
"""
