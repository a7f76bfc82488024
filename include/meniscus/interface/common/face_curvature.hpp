#pragma once

#include <meniscus/core/view.hpp>

#include <cmath>
#include <concepts>

namespace meniscus::detail {

/// The weight of a face's high cell in a value at the interface. The nearer cell counts for more.
template <std::floating_point T, int D>
T high_share(View<const T, D> f, Cell<D> face, Cell<D> unit) {
  const T low_distance = std::abs(f[face - unit] - T{0.5});
  return low_distance / (low_distance + std::abs(f[face] - T{0.5}));
}

template <std::floating_point T, int D>
T face_curvature(View<const T, D> f, View<const T, D> kappa, Cell<D> face, Cell<D> unit) {
  const T low = kappa[face - unit];
  const T high = kappa[face];
  return std::isnan(low)
             ? high
             : (std::isnan(high) ? low : low + high_share(f, face, unit) * (high - low));
}

} // namespace meniscus::detail
