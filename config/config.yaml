# The default study: each model's paper, and what we add to it. docs/reference/study.md explains the keys.
seed: 1

sweeps:
  # ---- scale: Takashina and Baskett, "Exploring the effect of the spatial scale of fishery management"

  # The paper's full design: Figs 2-5 and S2-S4.
  scale:
    model: scale
    grid:
      species: [cabezon, red_abalone]
      phi: [0, 0.9]
      strategy: [UE, FE]
      scale_km: &scales [128, 64, 32, 16, 8, 4, 2, 1]
    replicates: 100
    analysis:
      figures: [profit_by_scale, outcomes_by_scale, unprofitable_patches, net_benefit]

  # Fig. S1.
  scale_sensitivity:
    model: scale
    grid:
      settler_survival: [1e-4, 5e-4, 2.5e-3]
      cost: [1000, 3000, 9000]
      natural_mortality: [0.15, 0.25, 0.35]
      scale_km: *scales
    replicates: 100
    analysis: {figures: [sensitivity, variance_shares]}

  # Fig. S5, which needs five sets of 100 coasts.
  scale_convergence:
    model: scale
    grid:
      scale_km: *scales
    replicates: 500
    analysis: {figures: convergence}

  # The paper gives no alpha or K, and can be read two ways in two places. Where do its claims hold?
  scale_claims:
    model: scale
    grid:
      settler_survival: [1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3]
      capacity: [7500, 10000, 15000, 20000, 30000]
      clipping: [after, inside]
      fishing_age: [balanced, printed]
      phi: [0, 0.9]
      strategy: [UE, FE]
      scale_km: *scales
    replicates: 100
    analysis: {figures: claims_map}

  # Ours: how few units with optimised boundaries earn as much as N equal ones? These scales give
  # N = 1, 2, 3, 4, 6, 8, 12, 16, 22, 32, 43, 64 and 128.
  scale_boundaries:
    model: scale
    grid:
      phi: [0, 0.9]
      boundaries: [equal, optimised]
      strategy: [UE, FE]
      scale_km: [128, 64, 48, 32, 24, 16, 11, 8, 6, 4, 3, 2, 1]
    replicates: 40
    analysis: {figures: unequal_units, subdivision_cost: 500, subdivision_exponent: 1}

  # Ours: the manager's map has errors. Does the best scale get coarser, and what is a better survey worth?
  scale_survey:
    model: scale
    grid:
      survey_error: [0, 0.25, 0.5, 1, 2]
      scale_km: *scales
    replicates: 100
    analysis: {figures: survey_value, subdivision_cost: [100, 500, 2000], subdivision_exponent: 1}

  # Global sensitivity: what drives profit, with one unit and with 128? The ranges are ours: those of the sweeps above,
  # and dispersal between the paper's two species.
  scale_global:
    model: scale
    grid:
      scale_km: [128, 1]
    sample:
      method: sobol
      n: 512
      ranges:
        settler_survival: {start: 1e-4, stop: 2.5e-3, log: true}
        capacity: {start: 7500, stop: 30000, log: true}
        cost: {start: 1000, stop: 9000, log: true}
        natural_mortality: [0.15, 0.35]
        dispersal_km: {start: 5, stop: 100, log: true}
    replicates: 2

  # ---- herring: Voss et al., "Quantifying the benefits of spatial fisheries management"

  # Figs 2 and 3, Table 2, and the cost of assuming the wrong behaviour. The paper has 100 rings;
  # with more, its own Monte Carlo error is the main one in a comparison.
  herring:
    model: herring
    grid:
      behaviour: &behaviours [DIFF, GWOFF]
      sigma: [0, 1]
      harvest_rate: {start: 0, stop: 0.6, step: 0.01}
    replicates: 1000
    analysis: {figures: [catch_by_rate, lost_sites, mismanagement, ring]}

  # Fig. 4, one parameter at a time.
  herring_sites:
    model: herring
    grid:
      sites: [20, 50, 100]
      behaviour: *behaviours
      harvest_rate: &harvest_rates {start: 0, stop: 0.6, step: 0.02}
    replicates: 300
    analysis: {figures: sensitivity}

  herring_straying:
    model: herring
    grid:
      straying: [0.05, 0.1, 0.2]
      behaviour: *behaviours
      harvest_rate: *harvest_rates
    replicates: 500  # with little straying, GWOFF's peak is flat and hard to place
    analysis: {figures: sensitivity}

  herring_survival:
    model: herring
    grid:
      adult_survival: [0.5, 0.7, 0.9]
      behaviour: *behaviours
      harvest_rate: *harvest_rates
    replicates: 300
    analysis: {figures: sensitivity}

  # Fig. 5 and the two propositions. Global management takes the homogeneous best rate, the default.
  herring_local:
    model: herring
    grid:
      management: [global, local]
      behaviour: *behaviours
      discount_factor: [0.95, 1]
      sigma: {start: 0, stop: 1, step: 0.125}
    replicates: 1000
    analysis: {figures: local_management}

  # The paper takes year 100 for the steady state. Is it?
  herring_settling:
    model: herring
    grid:
      behaviour: *behaviours
      years: [20, 30, 50, 100, 200, 300, 500, 1000, 2000]
      harvest_rate: {start: 0.12, stop: 0.32, step: 0.02}
    replicates: 500
    analysis: {figures: settling}

  # Global sensitivity, under one harvest rate. The ranges are ours. Survival and straying span those of Fig. 4, and
  # sigma stays above 0, where a GWOFF ring is unstable.
  herring_global:
    model: herring
    grid:
      behaviour: *behaviours
    sample:
      method: sobol
      n: 512
      ranges:
        harvest_rate: [0.08, 0.3]
        sigma: [0.1, 1]
        adult_survival: [0.5, 0.9]
        straying: [0.05, 0.2]
    replicates: 4

  # ---- schaefer: Takashina and Mougi, "Maximum sustainable yields from a spatially-explicit harvest model"

  # Figs 2, 3 and A1. The paper has r = 1 alone; the other values test its claim that r does not matter.
  schaefer:
    model: schaefer
    grid:
      k_ratio: [2, 10]
      exchange_rate: [0, 1, 10, 100, 1000]
      growth_rate: [0.2, 1, 5]
      area_fraction: {start: 0.001, stop: 0.999, step: 0.001}
    analysis: {figures: [msy_by_area, rates_by_area, well_mixed_limit]}

  # Beyond the paper: where is the overestimate large, and where does a rate for each patch remove it?
  schaefer_map:
    model: schaefer
    grid:
      k_ratio: {start: 1, stop: 100, num: 241, log: true}
      exchange_rate: {start: 0.01, stop: 1000, num: 401, log: true}
    analysis: {figures: overestimate_map}

  # Eq. 7, on five patches of equal area. The paper gives no example, so these capacities are ours.
  schaefer_patches:
    model: schaefer
    grid:
      exchange_rate: {start: 0.01, stop: 1e4, num: 241, log: true}
    fixed: {capacities: [10, 20, 40, 70, 100]}
    analysis: {figures: msy_by_exchange}

  # Global sensitivity, on two patches. The K ratio runs between the paper's two values; the other ranges are ours.
  schaefer_global:
    model: schaefer
    sample:
      method: sobol
      n: 4096
      ranges:
        k_ratio: [2, 10]
        exchange_rate: {start: 0.1, stop: 1000, log: true}
        growth_rate: {start: 0.2, stop: 1, log: true}
        area_fraction: [0.05, 0.95]

  # ---- halo: "Ocean Halos Model Proof", and Millage et al., "Self-financed marine protected areas"

  # Both models at their authors' values: Fig. 2A, and the slope dX/dL.
  halo:
    model: halo
    grid:
      variant: [proof, published]
      lease_fraction: &leases {start: 0, stop: 1, step: 0.01}
    analysis: {figures: [lease_response, fleets]}

  # The proof's open question as it poses it: one pooled stock, and constant detection.
  halo_pooled:
    model: halo
    grid:
      lease_fraction: *leases
    fixed: {pooled_share: 0.5, fixed_detection: 0.95, fine: 4000}
    analysis: {figures: lease_response}

  # The proof's equations at the article's values. Fines pay for next year's patrols, and the lag makes cycles.
  halo_cycles:
    model: halo
    grid:
      lease_fraction: *leases
    fixed:
      {access_fee: 1500, fine: 1095000, enforcement_cost: 5000, detection_rate: 5e-4, cost: 3000, trajectories: true}
    analysis: {figures: [lease_response, trajectories]}

  # Figs 2B-E. The fee with many digits is the one for L = 0.28 in the authors' table of results.
  halo_drivers:
    model: halo
    grid:
      fine: [109500, 1095000, 10950000]
      enforcement_cost: [500, 5000, 50000]
      cost: [2400, 2700, 3000, 3300, 3600]
      retention_fished: &retentions [0.1, 0.7, 0.9]
      retention_reserve: *retentions
      access_fee: [150, 1500, 4191.26208094464, 15000]
      lease_fraction: *leases
    fixed: {variant: published}
    analysis: {figures: [lease_drivers, variance_shares]}

  # Fig. 3: budgets of 10^1, 10^1.3, ..., 10^5.8.
  halo_budget:
    model: halo
    grid:
      budget: {start: 10, stop: 630957.34448, num: 17, log: true}
      lease_fraction: *leases
    fixed: {variant: published}
    analysis: {figures: lease_map}

  # Fig. S3: the best fee for each lease zone.
  halo_fee:
    model: halo
    grid:
      access_fee: {start: 0, stop: 60000, step: 50}
      lease_fraction: *leases
    fixed: {variant: published}
    analysis: {figures: [best_fee, lease_map]}

  # Global sensitivity of the published model, run for long enough that every point reaches its equilibrium. The fee,
  # the fine and the costs span Figs 2B-E. The retentions' range and the log scales are ours.
  halo_global:
    model: halo
    sample:
      method: sobol
      n: 2048
      ranges:
        lease_fraction: [0, 1]
        access_fee: {start: 150, stop: 15000, log: true}
        fine: {start: 109500, stop: 10950000, log: true}
        enforcement_cost: {start: 500, stop: 50000, log: true}
        cost: [2400, 3600]
        retention_fished: [0.5, 0.9]
        retention_reserve: [0.5, 0.9]
    fixed: {variant: published, years: 200}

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
      partial_cells: false  # as in the paper, a cell is open or closed as a whole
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
      figures:
        [scorecard, ranking, proposals, biomass_change, stocks, effort, tradeoffs, value, density_ratios, sensitivity]

  # The sweep above checks its cell size, so the others on this map do not.

  # Fig. 6: the sport fleet adapts, and the commercial fleet does not.
  edom_sport:
    model: edom
    grid:
      proposal: *proposals
      effort_multiplier: [0.5, 1, 2]
    fixed: {<<: *salish_sea, effort_model: optimised, optimised_fleet: sport, maps: false}
    analysis: {figures: one_fleet_optimised, resolution_check: false}

  # Beyond the paper: how long does it take, and does it pay? With steady recruitment, and with noise.
  edom_years:
    model: edom
    grid:
      proposal: *proposals
      recruitment_noise: [0, 0.5]
    fixed: {<<: *salish_sea, years: 60, maps: false}
    replicates: 20
    analysis: {figures: transients, resolution_check: false}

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
    analysis: {figures: [sensitivity, variance_shares], resolution_check: false}

  # Does the optimum close larval sources by itself? The small proposal has the same box, which marks them.
  edom_sources:
    model: edom
    grid:
      proposal: [none, illustration_small]
      effort_model: [gravity, optimised]
    fixed:
      <<: *salish_sea
      larval_output: {boxes: [*san_juans], elsewhere: 0.1}
    analysis: {figures: effort, resolution_check: false}

  # And does a tight limit on a sedentary stock close the cells where it lives?
  edom_limits:
    model: edom
    grid:
      stocks.cabezon.max_harvest_rate: [0.02, 0.05, 0.2]
    fixed: {<<: *salish_sea, proposal: none, effort_model: optimised}
    analysis: {figures: sensitivity, resolution_check: false}

  # Beyond the paper: which network would be best, and how much value does each illustration forgo?
  # Gravity effort earns most at 0.4 of today's level, so there closures cost value instead of adding it.
  edom_design:
    model: edom
    grid:
      proposal: [none, illustration_small, illustration_medium, illustration_large, for_habitat, for_fish]
      proposals.for_habitat.design.habitat_fraction: [0.1, 0.2, 0.52, 0.75]
    fixed:
      <<: *salish_sea
      effort_multiplier: 0.4
      proposals.for_habitat: {design: {block_km: 10, trials: 120}}
      # A little more than the large illustration leaves of its most depleted stock.
      proposals.for_fish: {design: {biomass_fraction: 0.515, block_km: 10, trials: 200}}
    analysis: {figures: [frontier, networks], resolution_check: false}

  # Global sensitivity, and the ranking of the proposals under uncertainty. The ranges are ours: for
  # the two largest stocks, half to twice the paper's Table 1. Coarse cells, and no optimised effort, keep it quick.
  edom_global:
    model: edom
    grid:
      proposal: *proposals
      effort_model: [fixed, gravity]
    sample:
      method: lhs
      n: 100
      ranges:
        effort_multiplier: [0.5, 1.5]
        larval_concentration: [0, 1]
        stocks.lingcod.depletion: [0.1, 0.4]
        stocks.lingcod.compensation: {start: 5, stop: 20, log: true}
        stocks.lingcod.home_range_km: {start: 5, stop: 20, log: true}
        stocks.canary_rockfish.depletion: [0.05, 0.2]
        stocks.canary_rockfish.compensation: {start: 10, stop: 40, log: true}
        stocks.canary_rockfish.home_range_km: {start: 1.5, stop: 6, log: true}
    fixed: {<<: *salish_sea, cell_km: 10, maps: false}
    analysis: {figures: [ranking, indices, scatter], resolution_check: false}
