#pragma once

// The discrete delta functions that carry values between a front and the grid (Peskin, Acta
// Numerica 11, 2002). Places are in cells.

#include <meniscus/core/loop.hpp>
#include <meniscus/core/view.hpp>
#include <meniscus/grid/grid.hpp>
#include <meniscus/interface/front_mesh.hpp>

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

/// Calls `add(cell, weight)` for each point in this block, which `delta` gives by their indices in
/// the whole grid. Those beyond a side come back by its period, or as its mirror image. The points
/// may be the faces normal to an axis instead of the cells; their images then change sign.
template <int D, int Width>
void spread(const Partition<D>& grid, Vec<DeltaWeights<Width>, D> delta,
            std::invocable<Cell<D>, double> auto&& add, int face_axis = -1) {
  Vec<Vec<Cell<D>, Width>, D> steps;
  Vec<int, D> count{};
  for (int axis = 0; axis < D; ++axis) {
    const int cells = grid.cells()[axis];
    const int faces = axis == face_axis ? 1 : 0;
    for (int k = 0; k < Width; ++k) {
      const int index =
          wrapped_index(delta[axis].first + k, grid.periodic(axis) ? cells : 2 * cells);
      const int image = 2 * cells - 1 + faces - index;
      const int home = lesser(index, image) - grid.first_cell()[axis];
      if (home >= 0 && home < grid.layout().cells()[axis]) {
        delta[axis].weight[count[axis]] =
            (image < index ? 1 - 2 * faces : 1) * delta[axis].weight[k];
        steps[axis][count[axis]++] = home * grid.layout().unit(axis);
      }
    }
  }
  const auto along = [&](int axis, const auto& inner) {
    return [&, axis, inner](Cell<D> cell, double weight) {
      for (int k = 0; k < count[axis]; ++k) {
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
