"""The figures that fit any cube, and what the models' own figures are built from: the theme, colours and panels."""
