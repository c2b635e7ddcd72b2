"""Analyses that fit any cube, and what the models' own summaries are built from: claims, intervals and tables."""
