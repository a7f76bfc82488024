#pragma once

#include "driver.hpp"

#include <algorithm>
#include <cmath>
#include <string>

namespace examples {

/// Adds `--cells-per-radius`, which stands in place of an `--n` that spans so many radii.
class Resolution {
public:
  Resolution(Driver& driver, double radii)
      : driver_(&driver), radii_(radii), per_radius_(driver.n() / radii) {
    driver.positive(flag, per_radius_, "The cells across a radius at the start, in place of --n");
  }

  /// Along a length of that many radii.
  int cells(double radii) const {
    const double per_radius = driver_->given(flag) ? per_radius_ : driver_->n() / radii_;
    if (per_radius * radii > 1e6) {
      throw meniscus::InvalidInput("the grid has " + std::to_string(per_radius * radii) +
                                   " cells along an axis; it must have at most 1e6");
    }
    return std::max(static_cast<int>(std::lround(per_radius * radii)), 1);
  }

private:
  static constexpr const char* flag = "--cells-per-radius";

  const Driver* driver_;
  double radii_;
  double per_radius_;
};

} // namespace examples
