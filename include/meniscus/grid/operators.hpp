#pragma once

// Second-order differences on the staggered grid, for use inside kernels.

#include <meniscus/core/view.hpp>
#include <meniscus/grid/grid.hpp>

#include <type_traits>

namespace meniscus {

/// The derivative of a cell field across a face.
template <Number T, int D>
auto gradient(const Metric<std::remove_const_t<T>, D> auto& metric, View<T, D> field, int axis,
              Cell<D> face) {
  return (field[face] - field[face - metric.unit(axis)]) * metric.inverse_distance(axis, face);
}

/// The divergence of a face field in a cell.
template <Number T, int D>
auto divergence(const Metric<std::remove_const_t<T>, D> auto& metric,
                const Vec<View<T, D>, D>& flux, Cell<D> cell) {
  return sum_over_axes<D>([&](int axis) {
    return metric.net_outflow(axis, cell, flux[axis][cell], flux[axis][cell + metric.unit(axis)]);
  });
}

/// The divergence of `coefficient` times the gradient of a cell field, in a cell.
template <Number C, Number T, int D>
auto diffusion(const Metric<std::remove_const_t<T>, D> auto& metric,
               const Vec<View<C, D>, D>& coefficient, View<T, D> field, Cell<D> cell) {
  return sum_over_axes<D>([&](int axis) {
    const Cell<D> high = cell + metric.unit(axis);
    return metric.net_outflow(axis, cell,
                              coefficient[axis][cell] * gradient(metric, field, axis, cell),
                              coefficient[axis][high] * gradient(metric, field, axis, high));
  });
}

/// The volume between the centres of the two cells that share a face.
template <std::floating_point T, int D>
T face_volume(const Metric<T, D> auto& metric, int axis, Cell<D> face) {
  if constexpr (std::remove_cvref_t<decltype(metric)>::is_uniform) {
    return metric.volume(face);
  } else {
    return metric.area(axis, face) / metric.inverse_distance(axis, face);
  }
}

/// One over the radius of a ring's centre. It is zero on a planar grid.
template <std::floating_point T, int D>
T inverse_radius(const Metric<T, D> auto& metric, Cell<D> cell) {
  if constexpr (std::remove_cvref_t<decltype(metric)>::is_uniform || D != 2) {
    return 0;
  } else {
    return metric.net_outflow(0, cell, 1, 1);
  }
}

/// The mean of `field[cell]` and `field[cell + step]`.
template <Number T, int D> auto midway(View<T, D> field, Cell<D> cell, Cell<D> step) {
  return (field[cell] + field[cell + step]) / 2;
}

/// The mean of the two cells that share a face; `unit` is the step across it.
template <Number T, int D> auto at_face(View<T, D> field, Cell<D> face, Cell<D> unit) {
  return (field[face - unit] + field[face]) / 2;
}

} // namespace meniscus
