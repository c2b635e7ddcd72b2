"""Old names, until the scale model and EDOM import the new ones."""

from fishsweep.analysis.scenarios import held_text, scenarios_text, span_text, usual_scenario, within
from fishsweep.wording import amount as number
from fishsweep.wording import joined, share
from fishsweep.wording import named_values as listed
from fishsweep.wording import signed_percent as percent

__all__ = [
    "held_text",
    "joined",
    "listed",
    "number",
    "percent",
    "scenarios_text",
    "share",
    "span_text",
    "usual_scenario",
    "within",
]
