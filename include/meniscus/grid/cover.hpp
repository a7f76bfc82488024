#pragma once

// Shapes on a grid.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/detail/cut_cell.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/shape.hpp>

#include <cmath>
#include <vector>

namespace meniscus {

/// The shifts by whole periods that bring a part of the shape into the grid's box.
template <GridPolicy G>
std::vector<Point<G::dimension>> periodic_shifts(const G& grid, const Shape<G::dimension>& shape) {
  std::vector<Point<G::dimension>> shifts(1);
  for (int axis = 0; axis < G::dimension; ++axis) {
    const double period = grid.size()[axis];
    const double low = shape.bounds().low[axis] - grid.origin()[axis];
    const double high = shape.bounds().high[axis] - grid.origin()[axis];
    const bool straddles = (low < 0 && high > 0) || (low < period && high > period);
    if (grid.periodic(axis) && straddles && high - low < period) {
      for (std::size_t known = shifts.size(); known-- > 0;) {
        shifts.push_back(shifts[known]);
        shifts.back()[axis] = low < 0 ? period : -period;
      }
    }
  }
  return shifts;
}

/// A cell, and the share of it that a shape covers.
template <int D> struct CoveredCell {
  Cell<D> cell;
  double fraction;
};

/// The fluid cells that the shape covers, wholly or in part, by volume. A cell that two periodic
/// images reach is listed twice. A shape that covers nothing is refused.
template <GridPolicy G>
[[gnu::cold]] std::vector<CoveredCell<G::dimension>>
covered_cells(const G& grid, const Shape<G::dimension>& shape,
              detail::Quadrature quadrature = detail::Quadrature::exact) {
  constexpr int D = G::dimension;
  // Volume is uniform in the square or the cube of a radius.
  const double power = 1 + static_cast<int>(grid.geometry(0));
  const auto measure = [=](int axis, double x) { return axis == 0 ? std::pow(x, power) : x; };
  const Shape<D> by_measure = power == 1 ? shape
                                         : Shape<D>(
                                               [&](Point<D> place) {
                                                 place[0] = std::pow(place[0], 1 / power);
                                                 return shape(place);
                                               },
                                               {}, shape.is_faceted());
  std::vector<CoveredCell<D>> covered;
  for (const Point<D>& shift : periodic_shifts(grid, shape)) {
    const auto coordinate = [&](int axis, int index) {
      return grid.face_coordinate(axis, index) - shift[axis];
    };
    IndexBox<D> box = grid.interior();
    for (int axis = 0; axis < D; ++axis) {
      while (box.extent(axis) > 0 &&
             coordinate(axis, box.low[axis] + 1) < shape.bounds().low[axis]) {
        ++box.low[axis];
      }
      while (box.extent(axis) > 0 &&
             coordinate(axis, box.high[axis] - 1) > shape.bounds().high[axis]) {
        --box.high[axis];
      }
    }
    for_each_in_order(box, [&](Cell<D> cell) {
      // Cutting only the part within the bounds finds shapes far smaller than a cell.
      double part = grid.solids().contains(cell) ? 0 : 1;
      Point<D> low{};
      Point<D> high{};
      for (int axis = 0; axis < D; ++axis) {
        const double first = coordinate(axis, cell.index[axis]);
        const double last = coordinate(axis, cell.index[axis] + 1);
        low[axis] = measure(axis, std::clamp(shape.bounds().low[axis], first, last));
        high[axis] = measure(axis, std::clamp(shape.bounds().high[axis], first, last));
        part *=
            std::max(high[axis] - low[axis], 0.0) / (measure(axis, last) - measure(axis, first));
      }
      constexpr double round_off = 1e-12;
      const double fraction =
          part > round_off ? part * detail::CutCell<D>(by_measure, low, high, quadrature).fraction()
                           : 0;
      if (fraction > 0) {
        covered.push_back({cell, fraction > 1 - round_off ? 1 : fraction});
      }
    });
  }
  if (!grid.communicator().any(!covered.empty())) {
    throw InvalidInput(detail::message(
        "the shape has no volume inside the box; it must overlap the box from ", grid.origin(),
        " to ", grid.origin() + grid.size(), grid.solids().empty() ? "" : ", outside the solids"));
  }
  return covered;
}

} // namespace meniscus
