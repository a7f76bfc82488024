#pragma once

// Far from the interface density and viscosity are constant, and the kernels of momentum shrink to
// a third. That repays a second copy of each on a uniform 3D grid.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/grid.hpp>

#include <array>
#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> inline constexpr bool has_even_kernels = G::is_uniform && G::dimension == 3;

/// A block cut into the one box of whole rows that holds all variation, and the four round it.
struct EvenRows {
  IndexBox<3> uneven;
  std::array<IndexBox<3>, 4> even;
};

/// In the even rows each field has one value within `reach` cells, its halo included.
template <std::floating_point T, int N>
[[gnu::cold]] EvenRows find_even_rows(const Layout<3>& layout,
                                      const Vec<View<const T, 3>, N>& fields, int reach) {
  const IndexBox<3> block = layout.interior();
  IndexBox<3> pairs = block.grown(reach);
  pairs.low = pairs.low + Vec<int, 3>::filled(1);
  const Vec<double, 4> ends =
      reduce<Largest>(Communicator{}, pairs,
                      [=, units = per_axis<3>([&](int a) { return layout.unit(a); })](Cell<3> c) {
                        // Only the diagonals reach the halo's lowest edges.
                        const T change = sum_over_axes<N>([&](int k) {
                          const auto differs = [&](Cell<3> step) {
                            return std::abs(fields[k][c] - fields[k][c - step]);
                          };
                          return differs(units[0]) + differs(units[1]) + differs(units[2]) +
                                 differs(units[0] + units[1]) + differs(units[0] + units[2]) +
                                 differs(units[1] + units[2]);
                        });
                        const T far = change == 0 ? T(-1e30) : 0;
                        const auto y = static_cast<T>(c.index[1]);
                        const auto z = static_cast<T>(c.index[2]);
                        return Vec<T, 4>{far - y, far + y, far - z, far + z};
                      });
  EvenRows rows{block, {}};
  for (int axis = 2; axis > 0; --axis) {
    const double cells = block.high[axis];
    const auto low = static_cast<int>(clamped(-ends[2 * axis - 2] - reach - 1, 0.0, cells));
    const auto high = static_cast<int>(clamped<double>(ends[2 * axis - 1] + reach + 1, low, cells));
    rows.even[2 * axis - 2] = rows.uneven.sliced(axis, 0, low);
    rows.even[2 * axis - 1] = rows.uneven.sliced(axis, high, block.high[axis]);
    rows.uneven = rows.uneven.sliced(axis, low, high);
  }
  return rows;
}

} // namespace meniscus::detail
