"""The options of EDOM's analysis."""

from fishsweep.models.fields import Section


class EdomAnalysis(Section):
    """These options change summaries and figures, never points."""
