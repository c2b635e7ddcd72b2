seed: 1

sweeps:
  # ---- edom: Walters, Hilborn and Costello, "Comparison of marine protected area policies using a multispecies,
  # multigear equilibrium optimization model (EDOM)"

  # Figs 1-5, on the bathymetry that matplotlib ships. It is an illustration, not advice on the Salish Sea:
  # habitat is whatever the coarse grid calls shallow, the stocks are the paper's, and we drew the proposals.
  edom:
    model: edom
    grid:
      proposal: &proposals [none, illustration_small, illustration_medium, illustration_large]
      effort_model: [fixed, gravity, optimised]
      effort_multiplier: [0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5]
    fixed: &salish_sea
      cell_km: 5
      region: {file: "example:salish_sea", bounds: [-124.4, 48.1, -122.3, 49.6]}
      habitat: {file: "example:salish_sea", max_depth_m: 50}
      proposals:
        none: null
        illustration_small:
          boxes: [&san_juans [-123.2, 48.45, -122.8, 48.7]]
        illustration_medium:
          boxes: [*san_juans, &gulf_islands [-123.8, 48.8, -123.3, 49.1]]
        illustration_large:
          boxes:
            - *san_juans
            - *gulf_islands
            - [-123.5, 49.3, -123.1, 49.6]
            - [-123.0, 48.8, -122.6, 49.1]
            - [-122.75, 48.1, -122.3, 48.5]
            - [-124.4, 49.2, -123.9, 49.6]
    analysis:
      figures: [scorecard, proposals, biomass_change, stocks, effort, tradeoffs, value, density_ratios, sensitivity]

  # Fig. 6: the sport fleet adapts, and the commercial fleet does not.
  edom_sport:
    model: edom
    grid:
      proposal: *proposals
      effort_multiplier: [0.5, 1, 2]
    fixed: {<<: *salish_sea, effort_model: optimised, optimised_fleet: sport, maps: false}
    analysis: {figures: one_fleet_optimised}

  # Beyond the paper: how long does it take, and does it pay? With steady recruitment, and with noise.
  edom_years:
    model: edom
    grid:
      proposal: *proposals
      recruitment_noise: [0, 0.5]
    fixed: {<<: *salish_sea, years: 60, maps: false}
    replicates: 20
    analysis: {figures: transients}

  # What does the pattern of biomass depend on? Catchability is given, since calibration would offset each change.
  edom_sensitivity:
    model: edom
    grid:
      stocks.lingcod.compensation: [3, 10, 30]
      larval_concentration: [0, 1]
      stocks.lingcod.growth_intercept: [0.5, 1.17, 2.5]
      stocks.lingcod.larval_km: [10, 45]
      stocks.lingcod.home_range_km: [2, 10]
      effort_multiplier: [0.25, 1, 4]
    fixed:
      <<: *salish_sea
      proposal: illustration_large
      stocks: {lingcod: {}}
      fleets: {commercial: {catchability: {lingcod: 0.2}, cost: 0.03}}
    analysis: {figures: sensitivity}

  # Does the optimum close larval sources by itself? The small proposal has the same box, which marks them.
  edom_sources:
    model: edom
    grid:
      proposal: [none, illustration_small]
      effort_model: [gravity, optimised]
    fixed:
      <<: *salish_sea
      larval_output: {boxes: [*san_juans], elsewhere: 0.1}
    analysis: {figures: effort}

  # And does a tight limit on a sedentary stock close the cells where it lives?
  edom_limits:
    model: edom
    grid:
      stocks.cabezon.max_harvest_rate: [0.02, 0.05, 0.2]
    fixed: {<<: *salish_sea, proposal: none, effort_model: optimised}
    analysis: {figures: sensitivity}
