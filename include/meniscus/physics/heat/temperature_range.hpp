#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/grid/archive.hpp>

#include <limits>

namespace meniscus::detail {

/// It starts empty.
struct TemperatureRange {
  double low = std::numeric_limits<double>::max();
  double high = 0;

  bool is_empty() const { return low > high; }

  void admit(const TemperatureRange& other) {
    low = lesser(low, other.low);
    high = greater(high, other.high);
  }
  void admit(double temperature) { admit({temperature, temperature}); }

  /// Admits what the other blocks have.
  void unite(const Communicator& blocks) {
    double ends[] = {-low, high};
    blocks.maximum(ends);
    *this = {-ends[0], ends[1]};
  }

  void keep(Archive& archive) {
    archive("low", low);
    archive("high", high);
  }
};

} // namespace meniscus::detail
