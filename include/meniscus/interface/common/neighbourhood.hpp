#pragma once

#include <meniscus/core/view.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/grid.hpp>

#include <cmath>
#include <concepts>

namespace meniscus::detail {

template <class M, int D>
concept HasUnits = requires(const M steps) {
  { steps.unit(0) } -> std::same_as<Cell<D>>;
};

/// Calls `visit` for the cell and all others up to `Reach` cells from it along each axis.
template <int Reach, int D, int Axes = D>
void for_each_neighbour(const HasUnits<D> auto& steps, Cell<D> cell,
                        std::invocable<Cell<D>> auto&& visit) {
  if constexpr (Axes == 0) {
    visit(cell);
  } else {
    for (int k = -Reach; k <= Reach; ++k) {
      for_each_neighbour<Reach, D, Axes - 1>(steps, cell + k * steps.unit(Axes - 1), visit);
    }
  }
}

/// The change of a field over one cell along each axis, by Youngs' weights, times 2 * 4^(D - 1).
template <std::floating_point T, int D>
Vec<T, D> youngs_differences(const HasUnits<D> auto& steps, View<const T, D> field, Cell<D> cell) {
  return per_axis<D>([&](int axis) {
    const auto rise = [&](Cell<D> c) {
      return field[c + steps.unit(axis)] - field[c - steps.unit(axis)];
    };
    const auto smoothed = [&](const auto& value, int across) {
      return [=, unit = steps.unit(across % D)](Cell<D> c) {
        return value(c - unit) + value(c + unit) + 2 * value(c);
      };
    };
    if constexpr (D == 1) {
      return rise(cell);
    } else if constexpr (D == 2) {
      return smoothed(rise, axis + 1)(cell);
    } else {
      return smoothed(smoothed(rise, axis + 1), axis + 2)(cell);
    }
  });
}

/// Whether a cell lies in a solid, or beyond a side along that axis.
template <GridPolicy G> bool is_blocked(const G& grid, int axis, Cell<G::dimension> cell) {
  const int index = cell.index[axis];
  return (index < 0 && grid.has_side(axis, End::low)) ||
         (index >= grid.layout().cells()[axis] && grid.has_side(axis, End::high)) ||
         grid.solids().contains(cell);
}

/// The cells that lie between this one and that end of the whole grid.
template <GridPolicy G> int clearance(const G& grid, Cell<G::dimension> cell, int axis, End end) {
  const int index = grid.first_cell()[axis] + cell.index[axis];
  return end == End::low ? index : grid.cells()[axis] - 1 - index;
}

/// How many principal curvatures an interface has on a grid of two or three dimensions.
template <GridPolicy G> int curved_directions(const G& grid) {
  return G::dimension == 3 || grid.geometry(0) != Geometry::planar ? 2 : 1;
}

/// The axis of the component of greatest magnitude.
template <std::floating_point T, int D> int steepest(const Vec<T, D>& vector) {
  int best = 0;
  for (int axis = 1; axis < D; ++axis) {
    best = std::abs(vector[axis]) > std::abs(vector[best]) ? axis : best;
  }
  return best;
}

} // namespace meniscus::detail
