# California's central coast at 1 km: no MPAs, the adopted no-take network, all adopted MPAs, and designs.
# The layers go in config/california/. docs/guides/california.md names them, and says what this study cannot tell you.
seed: 1

sweeps:
  california:
    model: edom
    grid:
      proposal: [none, no_take, all_mpas]
      effort_model: [gravity, fixed, optimised]  # displaced effort moves, is lost, or is managed for the most value
      effort_multiplier: [0.25, 1, 2]
    fixed:
      cell_km: 1
      region: &sea {file: california/MAN_CA_StateWater.shp, bounds: [-122.6, 34.45, -120.4, 37.19]}
      # Kelp is only a proxy for rocky reef. It marks shallow reef alone, so it suits canary rockfish least.
      habitat: &kelp {file: california/kelp_canopy_2009_2021.csv, column: canopy_mean_m2, size_deg: 0.01}
      proposals:
        none: null
        no_take: &no_take {file: california/ds582.shp, where: {Type: [SMR, FMR, SMCA (No-Take)]}}
        # An upper bound: the other types allow some fishing, and the file does not say which.
        all_mpas: &all_mpas {file: california/ds582.shp}
      years: 60
    analysis:
      figures:
        [scorecard, ranking, proposals, biomass_change, stocks, effort, tradeoffs, value, density_ratios, transients]
      detail: no_take

  # What do the adopted networks cost, beside designs that close as much kelp?
  california_design:
    model: edom
    grid:
      proposal: [none, no_take, all_mpas, designed, extended]
      proposals.designed.design.habitat_fraction: [0.23, 0.35, 0.6]
    fixed:
      cell_km: 1
      region: *sea
      habitat: *kelp
      # At today's effort closures add value, and a design closes most of the coast whatever its target.
      effort_multiplier: 0.25
      proposals:
        none: null
        no_take: *no_take
        all_mpas: *all_mpas
        designed:
          design: &design {block_km: 3, compactness: 0.05, trials: 200}
        # The no-take network, extended to match all_mpas in kelp closed and in its most depleted stock's biomass.
        extended:
          design: {<<: *design, habitat_fraction: 0.35, biomass_fraction: 0.492, locked_in: *no_take}
    analysis: {figures: [frontier, networks]}
