#pragma once

#include <meniscus/core/vec.hpp>

#include <cmath>
#include <concepts>
#include <limits>

namespace meniscus::detail {

/// The upwind derivative, per cell, from five successive differences in the direction of the flow,
/// of which the third ends at the cell. The weights are WENO-Z (Castro, Costa and Don,
/// J. Comput. Phys. 230, 2011).
template <std::floating_point T> T weno5(const Vec<T, 5>& d) {
  const T curved = T(13.0 / 3);
  const T rough[] = {curved * square(d[0] - 2 * d[1] + d[2]) + square(d[0] - 4 * d[1] + 3 * d[2]),
                     curved * square(d[1] - 2 * d[2] + d[3]) + square(d[1] - d[3]),
                     curved * square(d[2] - 2 * d[3] + d[4]) + square(3 * d[2] - 4 * d[3] + d[4])};
  const T contrast = std::abs(rough[0] - rough[2]);
  // Relative, so that the weights do not depend on the unit of temperature.
  const T floor = T(1e-12) * (rough[0] + rough[1] + rough[2]) + std::numeric_limits<T>::min();
  const T far = 1 + contrast / (rough[0] + floor);
  const T middle = 6 * (1 + contrast / (rough[1] + floor));
  const T near = 3 * (1 + contrast / (rough[2] + floor));
  return (far * (2 * d[0] - 7 * d[1] + 11 * d[2]) + middle * (5 * d[2] + 2 * d[3] - d[1]) +
          near * (2 * d[2] + 5 * d[3] - d[4])) /
         (6 * (far + middle + near));
}

} // namespace meniscus::detail
