"""A user's function as a model. docs/own-model.md says what they may write."""
