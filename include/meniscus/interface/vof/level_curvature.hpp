#pragma once

#include <meniscus/core/view.hpp>
#include <meniscus/grid/operators.hpp>

#include <cmath>

namespace meniscus::detail {

/// The curvature of the level set of `f` through a cell: minus the divergence of the unit normals
/// at its corners. It is crude, but it is the gradient of the area, integral |grad f|, so its force
/// smooths a wrinkle of any size. Wider stencils and fits push the shortest ones the wrong way.
template <std::floating_point T, int D>
T level_curvature(const Metric<T, D> auto& metric, View<const T, D> f, Cell<D> cell) {
  const auto side = [](int corner, int axis) { return ((corner >> axis) & 1) != 0 ? T{1} : T{-1}; };
  const auto step = [&](int corner) {
    return sum_over_axes<D>([&](int a) { return ((corner >> a) & 1) * metric.unit(a); });
  };
  const Vec<T, D> scale =
      per_axis<D>([&](int a) { return metric.inverse_width(a, cell) * metric.width(0, cell); });
  const Cell<D> lowest = cell - step((1 << D) - 1);
  const T hoop = inverse_radius<T>(metric, cell) * metric.width(0, cell) / 2;
  T outflow = 0;
  for (int corner = 0; corner < 1 << D; ++corner) {
    Vec<T, D> rise{};
    for (int around = 0; around < 1 << D; ++around) {
      const T value = f[lowest + step(corner) + step(around)];
      for_each_axis<D>([&](int a) { rise[a] += side(around, a) * scale[a] * value; });
    }
    // Round-off has no direction.
    const T length = norm(rise) + T(1e-6);
    outflow += (hoop * rise[0] +
                sum_over_axes<D>([&](int a) { return side(corner, a) * scale[a] * rise[a]; })) /
               length;
  }
  return -outflow * metric.inverse_width(0, cell) / (1 << (D - 1));
}

} // namespace meniscus::detail
