# yaml-language-server: $schema=study.schema.json
# A fishsweep study. Run it with `fishsweep run`; `fishsweep plan` checks it and counts what is left.
# Edit it and run again: only new points are computed.

seed: 1           # random coasts depend on this and on the replicate's number
output: results   # relative to where you run the command

sweeps:
  zoning:                  # any name; its results go to results/zoning/
    model: scale           # `fishsweep models scale` lists the parameters and outputs
    grid:                  # every combination is computed; each key becomes a dimension of the cube
      phi: [0, 0.9]        # habitat in scattered patches, or in long stretches
      strategy: [UE, FE]   # one effort for all open units, or one for each
      scale_km: [128, 64, 32, 16, 8, 4, 2, 1]
      # cost: {start: 1000, stop: 9000, step: 2000}   # a range; or num: 5, with log: true
    fixed:                 # the same at every point; what you leave out takes its default
      species: cabezon
    replicates: 100        # random coasts

  # Your own coast: a CSV or xlsx table with one row per kilometre, in order along the shore.
  # my_coast:
  #   model: scale
  #   grid:
  #     strategy: [UE, FE]
  #     scale_km: [128, 64, 32, 16, 8, 4, 2, 1]
  #   fixed:
  #     habitat: {file: my_coast.csv, column: reef_area, mean: 1}   # the file is beside this one
