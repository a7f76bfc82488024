#pragma once

#include <meniscus/interface/neighbourhood.hpp>

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include <cmath>

namespace meniscus::detail {

/// The curvature of a graph over one or two coordinates, positive where it bends upwards.
template <std::floating_point T>
T graph_curvature(const Vec<T, 2>& slope, const Vec<T, 2>& bend, T twist) {
  const T stretch = 1 + dot(slope, slope);
  return (bend[0] * (1 + square(slope[1])) + bend[1] * (1 + square(slope[0])) -
          2 * twist * slope[0] * slope[1]) /
         (stretch * std::sqrt(stretch));
}

/// The curvature of the sphere, circle or plane that best fits the places near the cell where the
/// fraction crosses one half. It serves shapes too small or too close together for heights.
template <std::floating_point T, int D>
T fitted_curvature(const Metric<T, D> auto& metric, View<const T, D> f, Cell<D> cell) {
  // The surface is the zero of q(x) = a |x|^2 / 2 + b.x + c, with q rising into the gas. Asking for
  // unit normals as well as places makes the fit well posed on as few as two points.
  using Row = Eigen::Matrix<double, D + 2, 1>;
  Eigen::Matrix<double, D + 2, D + 2> matrix = decltype(matrix)::Zero();
  Row right = Row::Zero();
  const auto width =
      per_axis<D>([&](int a) { return double{metric.width(a, cell)} / metric.width(0, cell); });
  const auto rise = [&](Cell<D> c) {
    const Vec<T, D> differences = youngs_differences(metric, f, c);
    return per_axis<D>([&](int a) { return differences[a] / width[a]; });
  };
  const Point<D> facing = rise(cell);
  int crossings = 0;
  const auto add_crossing = [&](Cell<D> low, int axis) {
    const Cell<D> high = low + metric.unit(axis);
    const double along = (0.5 - f[low]) / (f[high] - f[low]);
    const Point<D> normal = (1 - along) * rise(low) + along * rise(high);
    // The far side of a film or a thread is another surface.
    if (norm(normal) == 0 || dot(normal, facing) < 0) {
      return;
    }
    const Point<D> place = per_axis<D>(
        [&](int a) { return (low.index[a] - cell.index[a] + (a == axis ? along : 0)) * width[a]; });
    const double weight = 1 / (1 + dot(place, place) / 2);
    Row row;
    row[D] = dot(place, place) / 2;
    row[D + 1] = 1;
    for_each_axis<D>([&](int a) { row[a] = place[a]; });
    matrix += weight * row * row.transpose();
    for_each_axis<D>([&](int a) {
      row = Row::Unit(a) + place[a] * Row::Unit(D);
      matrix += weight * row * row.transpose();
      right += weight * normal[a] / norm(normal) * row;
    });
    ++crossings;
  };
  for_each_neighbour<2>(metric, cell, [&](Cell<D> low) {
    for (int axis = 0; axis < D; ++axis) {
      if (low.index[axis] < cell.index[axis] + 2 &&
          (f[low] > T{0.5}) != (f[low + metric.unit(axis)] > T{0.5})) {
        add_crossing(low, axis);
      }
    }
  });
  if (crossings < 2) {
    return 0;
  }
  const Row q = matrix.ldlt().solve(right);
  const double slope_squared = q.template head<D>().squaredNorm() - 2 * q[D] * q[D + 1];
  // No sphere smaller than a cell is believed.
  const double inverse_radius = clamped(-q[D] / std::sqrt(greater(slope_squared, 1e-6)), -2.0, 2.0);
  return static_cast<T>((D - 1) * inverse_radius) * metric.inverse_width(0, cell);
}

} // namespace meniscus::detail
