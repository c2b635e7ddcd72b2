# California's central coast at 1 km: no MPAs, the adopted no-take network, all adopted MPAs, and two designs.
# The layers go in config/california/. docs/california.md names them, and says what this study cannot tell you.
seed: 1

sweeps:
  california:
    model: edom
    grid:
      proposal: [none, no_take, all_mpas, designed, extended]
      effort_model: [gravity, fixed, optimised]  # displaced effort moves, is lost, or is managed for the most value
      effort_multiplier: [0.25, 1, 2]
    fixed:
      cell_km: 1
      region: {file: california/MAN_CA_StateWater.shp, bounds: [-122.6, 34.45, -120.4, 37.19]}
      # Kelp is only a proxy for rocky reef. It marks shallow reef alone, so it suits canary rockfish least.
      habitat: {file: california/kelp_canopy_2009_2021.csv, column: canopy_mean_m2, size_deg: 0.01}
      proposals:
        none: null
        no_take: &no_take {file: california/ds582.shp, where: {Type: [SMR, FMR, SMCA (No-Take)]}}
        # An upper bound: the other types allow some fishing, and the file does not say which.
        all_mpas: {file: california/ds582.shp}
        # As much kelp as no_take closes. It is designed once, for today's gravity effort, and scored under all.
        designed:
          design: &design {habitat_fraction: 0.24, block_km: 3, compactness: 0.05, effort_model: gravity, trials: 200}
        # The no-take network, extended to as much kelp as all_mpas closes.
        extended:
          design: {<<: *design, habitat_fraction: 0.36, locked_in: *no_take}
      years: 60
    analysis:
      figures:
        [scorecard, ranking, frontier, proposals, biomass_change, stocks, effort, tradeoffs, value, density_ratios,
         transients]
      detail: no_take
