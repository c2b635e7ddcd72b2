"""What becomes of a run, besides ending at its equilibrium."""

COLLAPSED = 1  # the stock dies out, by the final year or later
CYCLING = 2  # it goes on oscillating
UNSETTLED = 3  # it reaches an equilibrium, but only after the final year
UNDETERMINED = 4  # it does none of these for as long as we follow it

WARNINGS = {COLLAPSED: "collapsed", CYCLING: "cycling", UNSETTLED: "unsettled", UNDETERMINED: "undetermined"}
