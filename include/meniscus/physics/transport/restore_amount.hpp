#pragma once

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/field.hpp>

namespace meniscus::detail {

/// Adds a small amount to the integral of `capacity` times `potential`, by moving the potential
/// towards one of its limits: first by at most `reach` in each cell, and if that is not enough,
/// everywhere. Returns what there is no room for.
template <GridPolicy G>
[[gnu::noinline]] double
restore_amount(const G& grid, double missing, const Vec<typename G::Scalar, 2>& limits,
               const CellField<G>& capacity, const CellField<G>& reach, CellField<G>& potential) {
  using T = typename G::Scalar;
  using C = Cell<G::dimension>;
  const auto p = potential.view();
  const T sign = missing > 0 ? 1 : -1;
  for (const T least : {T{0}, std::numeric_limits<T>::max()}) {
    if (missing == 0) {
      break;
    }
    const auto room = [=, most = reach.read(), goal = limits[missing > 0 ? 1 : 0]](C c) {
      return clamped(sign * (goal - p[c]), T{0}, greater(most[c], least));
    };
    const double whole =
        sum(grid, grid.interior(), [=, metric = grid.metric(), held = capacity.read()](C c) {
          return double{metric.volume(c)} * held[c] * room(c);
        });
    const auto share = static_cast<T>(std::abs(missing) < whole ? missing / whole : sign);
    for_each(grid.interior(), [=](C c) { p[c] += share * room(c); });
    missing = std::abs(missing) < whole ? 0 : missing - sign * whole;
  }
  return missing;
}

} // namespace meniscus::detail
