#pragma once

// The limited slopes of MUSCL, as changes over one cell.

#include <meniscus/compressible/detail/tile.hpp>

#include <cmath>

namespace meniscus::detail {

/// The one nearer to zero, or zero if their signs differ.
inline double minmod(double a, double b) { return clamped(a, lesser(b, 0.0), greater(b, 0.0)); }

/// Van Leer's monotonised central slope, from the differences on both sides.
inline double limited(double low, double high) {
  return minmod((low + high) / 2, 2 * minmod(low, high));
}

inline double limited_slope(const Strip& values, int i, int step) {
  return limited(values[i] - values[i - step], values[i + step] - values[i]);
}

/// Whether a neighbour holds the other fluid, across a sharp interface.
inline bool beside_interface(const Strip& fraction, int i, int step) {
  return greater(std::abs(fraction[i] - fraction[i - step]),
                 std::abs(fraction[i + step] - fraction[i])) > 0.5;
}

/// The slope of the velocity along the sweep; `weight` is 1 at second order and 0 at first. Even
/// then a radial flow keeps the slope that its constant volume flux explains: as jumps between
/// cells, times a liquid's impedance, that slope would outweigh the pressure that drives a bubble.
inline double velocity_slope(const Strip& velocity, const StripMetric& metric, int i, int step,
                             double weight) {
  const double slope = limited_slope(velocity, i, step);
  const double steady = minmod(-velocity[i] * metric.spread[i] / metric.inverse_width[i], slope);
  return weight > 0 ? slope : steady;
}

} // namespace meniscus::detail
