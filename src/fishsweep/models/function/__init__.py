"""A user's function as a model.

model.py turns "my_model.py:function" into a model. sources.py copies and runs the user's code, and signature.py reads
its parameters. calling.py calls it for each point, and returns.py checks what comes back.
"""
