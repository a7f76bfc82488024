#pragma once

// The discrete delta functions that carry values between a front and the grid (Peskin, Acta
// Numerica 11, 2002). Places are in cells.

#include <meniscus/core/loop.hpp>
#include <meniscus/core/view.hpp>
#include <meniscus/grid/grid.hpp>
#include <meniscus/interface/front/mesh.hpp>

#include <cmath>

namespace meniscus {

/// The four-point delta function that takes the velocity to the front.
enum class FrontKernel {
  /// Its second moment vanishes, so it does not smooth what the grid resolves.
  cubic,
  /// Peskin's, which is positive.
  peskin
};

namespace detail {

/// The weights of `Width` points in a line, from index `first` on.
template <int Width> struct DeltaWeights {
  int first;
  Vec<double, Width> weight;
};

/// For a place among points at whole numbers.
inline DeltaWeights<4> four_point_delta(FrontKernel kernel, double place) {
  const int below = floor_index(place);
  const double r = place - below;
  const double s = 1 - r;
  if (kernel == FrontKernel::cubic) {
    const double q = r * s / 6;
    return {below - 1, {-q * (1 + s), s + 3 * q * s, r + 3 * q * r, -q * (1 + r)}};
  }
  const double root = std::sqrt(1 + 4 * r * s);
  return {below - 1, 0.125 * Vec<double, 4>{1 + 2 * s - root, 1 + 2 * s + root, 1 + 2 * r + root,
                                            1 + 2 * r - root}};
}

/// That of Roma, Peskin and Berger (J. Comput. Phys. 153, 1999).
inline DeltaWeights<3> three_point_delta(double place) {
  const int nearest = floor_index(place + 0.5);
  const double r = place - nearest;
  const double root = std::sqrt(1 - 3 * r * r);
  return {nearest - 1, {(2 - 3 * r - root) / 6, (1 + root) / 3, (2 + 3 * r - root) / 6}};
}

/// The weighted sum of a field, whose halo must hold the points.
template <std::floating_point T, int D>
double interpolate(const Layout<D>& layout, View<const T, D> field,
                   const Vec<DeltaWeights<4>, D>& delta) {
  const Cell<D> first = layout.cell(per_axis<D>([&](int axis) { return delta[axis].first; }));
  Vec<double, 4> line{};
  for (int row = 0; row < 1 << 2 * (D - 1); ++row) {
    Cell<D> start = first;
    double weight = 1;
    for (int axis = 1; axis < D; ++axis) {
      const int step = (row >> 2 * (axis - 1)) & 3;
      start = start + step * layout.unit(axis);
      weight *= delta[axis].weight[step];
    }
    for (int i = 0; i < 4; ++i) {
      line[i] += weight * field[along_row(start, i)];
    }
  }
  return dot(line, delta[0].weight);
}

/// Where the points of a delta lie in this block, as steps from its first cell. Those beyond a side
/// come back by its period, or as its mirror image, whose sign changes if they are `faces`. Those
/// in other blocks lose their weight.
template <int D, int Width>
[[gnu::noinline]] Vec<Cell<D>, Width> fold_into_block(const Partition<D>& grid, int axis,
                                                      bool faces, DeltaWeights<Width>& delta) {
  const int cells = grid.cells()[axis];
  Vec<Cell<D>, Width> steps{};
  for (int k = 0; k < Width; ++k) {
    const int index = wrapped_index(delta.first + k, grid.periodic(axis) ? cells : 2 * cells);
    const int image = 2 * cells - (faces ? 0 : 1) - index;
    const int home = lesser(index, image) - grid.first_cell()[axis];
    const bool here = home >= 0 && home < grid.layout().cells()[axis];
    delta.weight[k] *= here ? (faces && image < index ? -1 : 1) : 0;
    steps[k] = (here ? home : 0) * grid.layout().unit(axis);
  }
  return steps;
}

/// Calls `add(cell, weight)` for the points of a delta, which gives them by their indices in the
/// whole grid. They are cells, or the faces normal to an axis. A weight of 0 may come with any
/// cell.
template <int D, int Width>
void spread(const Partition<D>& grid, Vec<DeltaWeights<Width>, D> delta,
            std::invocable<Cell<D>, double> auto&& add, int face_axis = -1) {
  const auto steps = per_axis<D>([&](int axis) {
    const int first = delta[axis].first - grid.first_cell()[axis];
    return first >= 0 && first + Width <= grid.layout().cells()[axis]
               ? per_axis<Width>([&](int k) { return (first + k) * grid.layout().unit(axis); })
               : fold_into_block(grid, axis, axis == face_axis, delta[axis]);
  });
  const auto along = [&](int axis, const auto& inner) {
    return [&, axis, inner](Cell<D> cell, double weight) {
      for (int k = 0; k < Width; ++k) {
        inner(cell + steps[axis][k], weight * delta[axis].weight[k]);
      }
    };
  };
  if constexpr (D == 1) {
    along(0, add)({}, 1);
  } else if constexpr (D == 2) {
    along(1, along(0, add))({}, 1);
  } else {
    along(2, along(1, along(0, add)))({}, 1);
  }
}

} // namespace detail
} // namespace meniscus
