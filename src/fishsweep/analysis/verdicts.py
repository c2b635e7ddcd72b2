"""What a test of a claim can find. The report reads these back, and must not import pandas for them."""

VERDICTS = HOLDS, MOSTLY, FAILS, NOT_TESTED = "holds", "mostly", "fails", "not tested"
QUALITATIVE = "verdicts are qualitative"  # in the caveat of a model whose paper's inputs are not available
