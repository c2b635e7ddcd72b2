# Made results/, which is in format 1. Never remake it: every later version must open it as it is.
sweeps:
  coast:
    model: scale
    grid: {fishing_age: [printed, balanced]}
    fixed:
      species: red_abalone
      habitat: [1.2, 0.4, 0, 0, 2.1, 1.5, 0.1, 0.8]
      fixed_effort: [0.3, 0, 0.2, 0, 0.5, 0.4, 0, 0.1]
