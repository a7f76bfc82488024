#pragma once

#include <meniscus/core/reduce.hpp>
#include <meniscus/io/history.hpp>

#include <cmath>

namespace examples {

template <class F>
concept HasRegions = requires(const F flow) { flow.regions(); };

/// Adds `temperature_j`, the mean temperature of each region.
meniscus::Column region_temperatures(const HasRegions auto& flow) {
  return [&flow](meniscus::HistoryRow& row) {
    for (const auto& region : flow.regions()) {
      row.add("temperature", region.temperature, region.id);
    }
  };
}

/// Adds `field_mass`: that of all gas, by the gas law from each cell's fraction and temperature.
template <HasRegions Flow> meniscus::Column field_mass(const Flow& flow) {
  return {"field_mass", [&flow] {
            std::vector<meniscus::Point<1>> sums;
            flow.gas_regions().integrate(
                sums,
                [f = flow.interface().fraction().read(), t = flow.temperature_field().read()](
                    auto cell, int /*region*/) { return meniscus::Point<1>{f[cell] / t[cell]}; });
            double mass = 0;
            for (std::size_t number = 0; const auto& region : flow.regions()) {
              mass += region.pressure * sums[number++][0] / flow.options().gas.gas_constant();
            }
            return mass;
          }};
}

/// Adds `mean_speed` and `greatest_speed`, of a flow on equal cells.
template <HasRegions Flow> meniscus::Column speeds(const Flow& flow) {
  return [&flow](meniscus::HistoryRow& row) {
    const auto& grid = flow.grid();
    const auto speed = [metric = grid.metric(), u = flow.face_velocity().read()](auto cell) {
      return norm(meniscus::per_axis<Flow::dimension>(
          [&](int axis) { return midway(u[axis], cell, metric.unit(axis)); }));
    };
    row.add("mean_speed",
            sum(grid, grid.interior(), speed) / static_cast<double>(cell_count(grid)));
    row.add("greatest_speed", maximum(grid, grid.interior(), speed));
  };
}

} // namespace examples
