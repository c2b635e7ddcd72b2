"""Comparisons of proposals, for any map model whose cube has the shared outputs. summary.py puts them together.

This file has the names of the axes that they read. Checking a study imports options.py, so it imports nothing.
"""

PROPOSAL, EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET = "proposal", "effort_model", "effort_multiplier", "optimised_fleet"
POLICY_AXES = (PROPOSAL, EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET)  # today differs only with effort by profit
BASELINE, BASELINE_YEARS = "baseline", "baseline_years"  # the proposal in force today, and its age
