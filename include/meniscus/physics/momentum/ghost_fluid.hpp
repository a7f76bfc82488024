#pragma once

// The ghost-fluid method (Desjardins and Moureau, CTR Summer Program 2010, section 4.1). Each cell
// belongs to one phase. Across a face that the interface cuts, the pressure jumps by
//
//   p_gas - p_liquid = sigma kappa + 2 (mu_gas - mu_liquid) n.grad(u).n,
//
// and the face's density is that of the line between the two centres. The first term is the
// capillary force of a stepped indicator. The second is the divergence of the viscous stress,
// once the viscosity changes within one cell.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/field.hpp>

#include <cmath>

namespace meniscus::detail {

/// A field that is positive in the gas: the signed distance, or else the fraction less one half.
template <GridPolicy G> class PhaseLevel {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  PhaseLevel(const CellField<G>& fraction, const CellField<G>* distance)
      : field_((distance != nullptr ? *distance : fraction).read()),
        zero_(distance != nullptr ? T{0} : T{0.5}) {}

  T operator[](Cell<D> cell) const { return field_[cell] - zero_; }

  /// The mean along the line between two centres of what is `low` in the phase of the first cell
  /// and `high` in that of the second. Within one phase it is their plain mean.
  T across(Cell<D> face, Cell<D> unit, T low, T high) const {
    const T below = (*this)[face - unit];
    const T above = (*this)[face];
    const bool cut = (below > 0) != (above > 0);
    const T low_weight = cut ? std::abs(below) : T{1};
    const T high_weight = cut ? std::abs(above) : T{1};
    return (low_weight * low + high_weight * high) / (low_weight + high_weight);
  }

  /// The liquid's share of that line.
  T liquid_share(Cell<D> face, Cell<D> unit) const {
    return across(face, unit, (*this)[face - unit] > 0 ? 0 : 1, (*this)[face] > 0 ? 0 : 1);
  }

private:
  View<const T, D> field_;
  T zero_;
};

/// The gas's share in the density of a gas cell: all of it, unless the gas is less than two cells
/// thick. Viscosity holds such a sliver back, and it would race for a step each time a cell joins.
template <std::floating_point T, int D>
T resolved_gas(const Metric<T, D> auto& metric, View<const T, D> f, Cell<D> cell) {
  T purest = f[cell];
  for_each_axis<D>([&](int a) {
    const Cell<D> unit = metric.unit(a);
    purest = greater(purest, greater(greater(f[cell - unit], f[cell + unit]),
                                     greater(f[cell - 2 * unit], f[cell + 2 * unit])));
  });
  return 1 - (1 - f[cell]) * clamped(8 * (T(0.92) - purest), T{0}, T{1});
}

} // namespace meniscus::detail
