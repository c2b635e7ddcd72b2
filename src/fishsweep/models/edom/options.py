"""The options of EDOM's analysis, which are those of any map model."""

from fishsweep.spatial.analysis.options import MapAnalysis


class EdomAnalysis(MapAnalysis):
    """These options change summaries and figures, never points."""
