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

/// The same where a cell may have no curvature, and then has no weight.
template <std::floating_point T, int D>
T high_part(View<const T, D> f, View<const T, D> kappa, Cell<D> face, Cell<D> unit) {
  return std::isnan(kappa[face - unit]) ? 1
                                        : (std::isnan(kappa[face]) ? 0 : high_share(f, face, unit));
}

/// The face's value of a field that the cells with a curvature have.
template <std::floating_point T, int D>
T at_interface(View<const T, D> f, View<const T, D> kappa, View<const T, D> field, Cell<D> face,
               Cell<D> unit) {
  const T low = field[face - unit];
  const T high = field[face];
  const T part = high_part(f, kappa, face, unit);
  return part == 1 ? high : (part == 0 ? low : low + part * (high - low));
}

template <std::floating_point T, int D>
T face_curvature(View<const T, D> f, View<const T, D> kappa, Cell<D> face, Cell<D> unit) {
  return at_interface(f, kappa, kappa, face, unit);
}

} // namespace meniscus::detail
