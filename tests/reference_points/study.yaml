# Small sweeps that reach every parameter and choice of each built-in model, and each way of calling a function.
# MODEL-N.npz holds their cubes as results version N gave them. They show that results have not changed, not that
# they are right: see docs/development/results-versions.md. Add sweeps freely, but never change or remove one.
seed: 7
sweeps:
  scale_search:
    model: scale
    grid:
      species: [cabezon, red_abalone]
      phi: [0, 0.9]
      strategy: [UE, FE]
      boundaries: [equal, optimised]
      scale_km: [32, 5, 1]
    fixed: {patches: 32}
    replicates: 2
  scale_survey:
    model: scale
    grid:
      survey_error_kind: [proportional, additive]
      survey_error_km: [0, 4]
      clipping: [after, inside]
      fishing_age: [balanced, printed]
    fixed: {patches: 16, scale_km: 4, survey_error: 0.5, effort_step: 0.05, max_effort: 2}
    replicates: 2
  scale_own_stock:
    model: scale
    grid: {cost: [500, 1e6]}
    fixed:
      habitat: [1.2, 0.4, 0, 0, 2.1, 1.5, 0.1, 0.8]
      price: 2
      settler_survival: 1e-3
      capacity: 9000
      natural_mortality: 0.2
      dispersal_km: 3
      max_age: 20
      maturity_age: 4
      legal_age: 5
      asymptotic_length: 55
      growth_rate: 0.2
      zero_length_age: -0.5
      weight_coefficient: 1e-5
      weight_exponent: 3.1
      fecundity_intercept: 1000
      fecundity_per_kg: 12000
      fecundity_coefficient: 0.01
      fecundity_exponent: 3
  scale_fixed_effort:
    model: scale
    fixed: {habitat: [1.2, 0.4, 0, 2.1], fixed_effort: [0.3, 0, 0.2, 0.5]}

  herring_rings:
    model: herring
    grid:
      behaviour: [DIFF, GWOFF]
      management: [global, local]
      harvest_rate: [0, 0.2, 0.7]
      sigma: [0, 1]
      sites: [5, 13]
    fixed: {discount_factor: 0.95}
    replicates: 2
  herring_own_ring:
    model: herring
    grid: {behaviour: [DIFF, GWOFF], years: [1, 500]}
    fixed:
      productivity: [0.5, -0.4, 1.2, 0.1, -1]
      adult_survival: 0.6
      straying: 0.2
      density_dependence: 0.02
      initial_biomass: 30

  schaefer_two_patches:
    model: schaefer
    grid:
      k_ratio: [1, 10, 100]
      exchange_rate: [0, 1, 10, 1e5]
      growth_rate: [0.2, 5]
      area_fraction: [0.02, 0.5, 0.9]
      max_harvest_rate: [0.3, 20]
    fixed: {capacity: 50}
  schaefer_patches:
    model: schaefer
    grid: {exchange_rate: [0.01, 1, 100]}
    fixed: {capacities: [10, 20, 40, 70, 100], areas: [0.1, 0.3, 0.2, 0.15, 0.25]}

  halo_leases:
    model: halo
    grid:
      variant: [proof, published]
      lease_fraction: [0, 0.37, 0.9, 1]
      access_fee: [0, 1500, 60000]
      budget: [0, 1e5]
  halo_cycles:
    model: halo
    grid: {lease_fraction: [0.05, 0.2, 0.5, 0.8]}
    fixed:
      {access_fee: 1500, fine: 1095000, enforcement_cost: 5000, detection_rate: 5e-4, cost: 3000, trajectories: true}
  halo_pooled:
    model: halo
    grid: {lease_fraction: [0, 0.5, 1]}
    fixed: {pooled_share: 0.5, fixed_detection: 0.95, fine: 4000}
  halo_own_stock:
    model: halo
    grid: {catchability: [3e-5, 3e-3]}
    fixed:
      price: 900
      cost_exponent: 1.5
      growth_rate: 0.4
      capacity: 5e6
      reserve_share: 0.3
      retention_fished: 0.8
      retention_reserve: 0.5
      initial_biomass: 1e6
      years: 80

  edom_effort:
    model: edom
    grid:
      proposal: [none, west, sport_only]
      effort_model: [fixed, gravity, open_access, optimised]
      effort_multiplier: [0.5, 1]
    fixed: &bay
      cell_km: 4
      habitat:
        - [0.9, 0.5, 0.1, null, null, 0.6]
        - [0.4, 0.8, 0.0, 0.2, 0.7, 1.0]
        - [0.0, 0.1, 0.3, 0.0, 0.2, 0.4]
      stocks: {lingcod: {}, cabezon: {}}
      proposals:
        none: null
        west: &west [[1, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0]]
        sport_only: {closed: *west, fleets: [commercial]}
  edom_years:
    model: edom
    grid: {effort_model: [fixed, gravity], start: [today, unfished], recruitment_noise: [0, 0.5]}
    fixed: {<<: *bay, proposal: west, years: 25, discount_rate: 0.05, maps: false}
    replicates: 2
  edom_one_fleet_optimised:
    model: edom
    grid: {optimised_fleet: [sport, all], stocks.cabezon.max_harvest_rate: [0.05, 1]}
    fixed: {<<: *bay, proposal: west, effort_model: optimised, maps: false}
  edom_own_fleets:
    model: edom
    grid: {effort_model: [fixed, gravity], effort_multiplier: [1, 200]}
    fixed:
      <<: *bay
      proposal: west
      larval_concentration: 0.5
      drift_km: 6
      drift_bearing: 120
      larval_output: [[1, 1, 0.1, 0, 0, 0.1], [1, 1, 0.1, 0.1, 0.1, 0.1], [0.5, 0.1, 0.1, 0.1, 0.1, 0.1]]
      fleets:
        boats:
          catchability: {lingcod: 0.2, cabezon: 0.1}
          cost: 0.03
          effort: [[9, 5, 1, 0, 0, 6], [4, 8, 0, 2, 7, 9], [0, 1, 3, 0, 2, 4]]
          relative_cost: [[1, 1, 2, 0, 0, 3], [1, 1, 2, 2, 3, 3], [2, 2, 2, 3, 3, 3]]
        shore:
          catchability: {lingcod: 0.02, cabezon: 0.2}
          total_effort: 40
          closed: [[0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], [1, 1, 1, 1, 1, 1]]
  edom_connectivity:
    model: edom
    grid: {proposal: [none, middle]}
    fixed:
      habitat: [[1, 0.5, 0.2]]
      stocks: {black_rockfish: {emigration: 0.2, adult_km: 1}}
      connectivity: [[0.6, 0.3, 0.1], [0.1, 0.5, 0.4], [0.3, 0, 0.7]]
      proposals: {none: null, middle: [[0, 1, 0]]}
  edom_designs:
    model: edom
    grid: {proposal: [for_habitat, for_fish, compact]}
    fixed:
      <<: *bay
      proposals:
        for_habitat: {design: {habitat_fraction: 0.3, trials: 50, locked_out: *west}}
        for_fish: {design: {biomass_fraction: 0.4, trials: 50, effort_model: optimised}}
        compact: {design: {habitat_fraction: 0.4, trials: 50, compactness: 2, effort_model: fixed, block_km: 8}}
  edom_layers:
    model: edom
    grid: {proposal: [none, islands]}
    fixed: &salish_sea
      cell_km: 15
      region: {file: "example:salish_sea", bounds: [-124.4, 48.1, -122.3, 49.6]}
      habitat: {file: "example:salish_sea", max_depth_m: 50}
      proposals: {none: null, islands: {boxes: [[-124.4, 48.4, -122.3, 48.8]]}}
      cell_shape: square
      maps: false
  edom_strips:
    model: edom
    fixed: {<<: *salish_sea, cell_shape: strips, proposal: islands}
  edom_baseline:
    model: edom
    grid: {proposal: [now, swap], effort_model: [fixed, gravity, profit, optimised], routes: [straight, sea]}
    fixed: &managed_bay
      <<: *bay
      stocks: {lingcod: {landings: 500, outside_larvae: 0.3, depletion: 0.5}, cabezon: {steepness: 0.6, depletion: 0.6}}
      fleets:
        boats:
          travel_km: 12
          travel_share: 0.3
          ports: {north: {x_km: 0, y_km: 0, share: 0.7}, south: {x_km: 20, y_km: 8, share: 0.3}}
      baseline: now
      proposals:
        now: {closed: *west, compliance: 0.9}
        swap: [baseline, {open: *west}, [[0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0.3, 1], [0, 0, 0, 0, 0, 0]], {quota: {lingcod: 400}}]
      years: 5
      maps: false
  edom_young_baseline:
    model: edom
    grid: {partial_cells: [false, true]}
    fixed:
      <<: *managed_bay
      proposal: swap
      baseline_years: 8
      fleets.boats.effort: [[9, 5, 1, 0, 0, 6], [4, 8, 0, 2, 7, 9], [0, 1, 3, 0, 2, 4]]
      maps: true

  function_numbers:
    model: functions.py:surplus
    grid: {growth_rate: [0.2, 0.6], rule: [constant, sliding], years: [3, 5]}
    fixed: {catches: [10, 20.5]}
    replicates: 2
