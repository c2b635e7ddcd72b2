# What would the 2023 petitions change on California's central coast, against the MPAs in force since 2007?
# The layers go in config/california/. docs/guides/california.md gives their sources, and what this study cannot tell you.
# What is marked "illustration" is our own guess. Replace it before you quote tonnes or money.
seed: 1

sweeps:
  california:
    model: edom
    grid:
      proposal: [today, santa_cruz, monterey, morro_bay, point_sal, all_petitions, repeal_buchon]
      effort_model: [gravity, fixed]  # displaced effort moves, or is lost
    fixed: &coast
      cell_km: 1
      region: {file: california/MAN_CA_StateWater.shp, bounds: [-122.6, 34.45, -120.4, 37.19]}
      routes: sea
      habitat: {file: california/more/rocky_reef_presence_2km.geojson}  # where there is any reef, not how much
      years: 40

      # Growth, mortality and maturity are from Barcelo and colleagues, depletions from the assessments of 2019 to 2021,
      # and prices (thousand dollars a tonne) from commercial landings. Adults move as in the EDOM paper, which has no
      # gopher rockfish. Illustrations: steepness, landings, and gopher rockfish's home range.
      stocks:
        lingcod:
          {asymptotic_length_cm: 96.74, growth_rate: 0.17, age_at_zero_length: 0, weight_scale: 1.13e-5, weight_power: 2.99,
           natural_mortality: 0.25, mature_age: 3, oldest_age: 25, steepness: 0.7,
           depletion: 0.39, landings: 160, price: 6.3, outside_larvae: 0.6,
           # The ocean model has no run for lingcod or gopher rockfish. Each takes another species' larvae, as an illustration.
           connectivity: &cabezon {file: california/more/larvae_coast_links_cabezon.csv,
                                   sites: california/more/larvae_coast_sites.csv, edge_sites: prorated}}
        cabezon:
          {asymptotic_length_cm: 49.9, growth_rate: 0.28, age_at_zero_length: 0, weight_scale: 8.42e-6, weight_power: 3.185,
           natural_mortality: 0.28, mature_age: 3, oldest_age: 17, steepness: 0.7,
           depletion: 0.65, landings: 27, price: 14.4, outside_larvae: 0.6, connectivity: *cabezon,
           habitat: {file: california/kelp_canopy_2009_2021.csv, column: canopy_mean_m2, size_deg: 0.01}}  # for shallow reef
        black_rockfish:
          {asymptotic_length_cm: 45.11, growth_rate: 0.33, age_at_zero_length: 0, weight_scale: 8.94e-6, weight_power: 3.187,
           natural_mortality: 0.14, mature_age: 7, oldest_age: 50, steepness: 0.7,
           depletion: 0.57, landings: 17, price: 6, outside_larvae: 0.6,
           connectivity: {<<: *cabezon, file: california/more/larvae_coast_links_black_rockfish.csv}}
        gopher_rockfish:
          {asymptotic_length_cm: 34.1, growth_rate: 0.23, age_at_zero_length: 0, weight_scale: 6.08e-5, weight_power: 2.68,
           natural_mortality: 0.2, mature_age: 3, oldest_age: 30, steepness: 0.7, home_range_km: 0.1,
           depletion: 0.44, landings: 75, price: 17, outside_larvae: 0.4,
           connectivity: {<<: *cabezon, file: california/more/larvae_coast_links_brown_rockfish.csv}}

      # Illustrations: travel_km, travel_share, costs (half of revenue), and how the two fleets split each stock's catch.
      fleets:
        sport:  # it fishes where the charter boats do; shares are of their angler hours, 2000 to 2020
          effort:
            file: california/more/charter_effort_by_port_block.csv
            column: nfisherhours
            spread: habitat
            blocks: {file: california/more/fishing_blocks.geojson, id_column: block_id}
            where: {port: [Santa Cruz, Moss Landing, Monterey, Morro Bay, Avila/Port San Luis]}
          total_effort: 1000
          relative_catchability: {lingcod: 1, cabezon: 1, black_rockfish: 1, gopher_rockfish: 1}
          travel_km: 25
          travel_share: 0.3
          ports:
            Santa Cruz: {lon: -122.0308, lat: 36.9741, share: 0.125}
            Moss Landing: {lon: -121.7869, lat: 36.8044, share: 0.029}
            Monterey: {lon: -121.8947, lat: 36.6002, share: 0.308}
            Morro Bay: {lon: -120.85, lat: 35.3659, share: 0.287}
            Avila: {lon: -120.7344, lat: 35.1788, share: 0.251}
        commercial:  # it follows the fish; shares are of the landings of these four stocks, 2015 to 2019
          total_effort: 1000
          relative_catchability: {lingcod: 0.25, cabezon: 2, black_rockfish: 0.05, gopher_rockfish: 0.5}
          travel_km: 25
          travel_share: 0.3
          ports:
            Santa Cruz: {lon: -122.0308, lat: 36.9741, share: 0.06}
            Moss Landing: {lon: -121.7869, lat: 36.8044, share: 0.15}
            Monterey: {lon: -121.8947, lat: 36.6002, share: 0.1}
            Morro Bay: {lon: -120.85, lat: 35.3659, share: 0.34}
            Avila: {lon: -120.7344, lat: 35.1788, share: 0.35}

      baseline: today
      baseline_years: 19  # since September 2007
      proposals:
        # Every MPA here bars commercial fishing for these stocks. Six let anglers take them from boats.
        today:
          - {file: &mpas california/ds582.shp, fleets: [commercial]}
          - file: *mpas
            fleets: [sport]
            where:
              NAME: {not: [Elkhorn Slough SMCA, Edward F. Ricketts SMCA, Pacific Grove Marine Gardens SMCA,
                           Carmel Bay SMCA, Morro Bay SMRMA, Cambria SMCA]}
        # The petitions' outlines are crude, and later amendments are not known.
        santa_cruz:  # petition 2023-33: Natural Bridges extended, and a reserve at Pleasure Point
          - baseline
          - &santa_cruz {file: &petitions california/more/mpa_petitions_2023.geojson, where: {petition: [2023-33MPA_5, 2023-33MPA_6, 2023-33MPA_7]}}
        monterey:  # 2023-23: three conservation areas become no-take, and a reserve at Tankers Reef
          - baseline
          - &redesignated {file: *mpas, where: {NAME: [Edward F. Ricketts SMCA, Pacific Grove Marine Gardens SMCA, Carmel Bay SMCA]}}
          - &tankers_reef {file: *petitions, where: {petition: 2023-23MPA_4}}
        morro_bay:  # 2023-19 and 2023-20: Chitqawi, here closed to both fleets as an illustration; Point Buchon extended north
          - baseline
          - &morro_bay {file: *petitions, where: {petition: [2023-19MPA_1, 2023-20MPA_2]}}
        point_sal:  # 2023-28
          - baseline
          - &point_sal {file: *petitions, where: {petition: 2023-28MPA_1}}
        all_petitions: [baseline, *santa_cruz, *redesignated, *tankers_reef, *morro_bay, *point_sal]
        repeal_buchon:  # nobody has asked for this; it shows a repeal
          - baseline
          - open: {file: *mpas, where: {NAME: [Point Buchon SMR, Point Buchon SMCA]}}
    analysis:
      figures: [scorecard, proposals, biomass_change, stocks, effort, density_ratios, transients]

  # How far do the answers rest on the illustrations? The ranges are ours too. Coarser cells keep it quick.
  california_ranges:
    model: edom
    grid:
      proposal: [all_petitions, repeal_buchon]
    sample:
      method: lhs
      n: 30
      ranges:
        stocks.lingcod.home_range_km: {start: 1, stop: 10, log: true}
        stocks.lingcod.outside_larvae: [0.3, 0.8]
        stocks.gopher_rockfish.steepness: [0.5, 0.9]
        stocks.gopher_rockfish.outside_larvae: [0.1, 0.6]
        fleets.commercial.travel_km: {start: 12, stop: 50, log: true}
        fleets.sport.travel_share: [0.1, 0.5]
    fixed: {<<: *coast, cell_km: 2, years: 0, maps: false}
    analysis: {figures: [ranking], resolution_check: false}
