#pragma once

#include <meniscus/io/history.hpp>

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

} // namespace examples
