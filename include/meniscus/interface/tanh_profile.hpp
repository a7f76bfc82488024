#pragma once

// The profile of a conservative level set. With the level q = distance / epsilon,
//
//   psi = (1 + tanh(q / 2) / tanh(edge / 2)) / 2   for |q| < edge,
//
// so psi is exactly 0 or 1 from the edge on, and q follows from psi without a singularity.

#include <meniscus/core/simd.hpp>
#include <meniscus/grid/halo.hpp>

#include <cmath>
#include <limits>
#include <numbers>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus::detail {

/// Whether the fraction crosses one half between the cell and a neighbour.
template <std::floating_point T, int D>
bool is_border(const Metric<T, D> auto& metric, View<const T, D> f, Cell<D> cell) {
  const auto differs = [&](Cell<D> other) {
    return int{(f[other] > T{0.5}) != (f[cell] > T{0.5})};
  };
  return sum_over_axes<D>([&](int a) {
           return differs(cell - metric.unit(a)) + differs(cell + metric.unit(a));
         }) != 0;
}

/// The profile and its level, which is as smooth as the interface and so takes all differences.
template <GridPolicy G> class TanhProfile {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  static constexpr T edge = 8;
  /// What the whole tanh has left at the edge, 1 / (1 + exp(edge)).
  static constexpr T cut = T(3.3535013046647811e-4);

  /// `thickness` is epsilon in cells.
  TanhProfile(const G& grid, double thickness)
      : grid_(grid), epsilon_(static_cast<T>(thickness * coarsest_spacing(grid))), value_(grid),
        level_(grid, -edge) {}

  /// Between psi and the logistic function of the level.
  template <std::copyable V> static V to_logistic(const V& psi) {
    return cut + (1 - 2 * cut) * psi;
  }
  template <std::copyable V> static V from_logistic(const V& logistic) {
    return (logistic - cut) * (1 / (1 - 2 * cut));
  }

  static T at_level(T level) {
    if (std::abs(level) >= edge) {
      return level > 0 ? 1 : 0;
    }
    return clamped(from_logistic(1 / (1 + std::exp(-level))), T{0}, T{1});
  }

  static bool is_mixed(T psi) { return psi * (1 - psi) != 0; }

  T epsilon() const { return epsilon_; }
  /// That of the distance, weighted by the profile's slope.
  T variance() const { return square(std::numbers::pi_v<T> * epsilon_) / 3; }
  const CellField<G>& value() const { return value_; }
  const CellField<G>& level() const { return level_; }

  /// After writing to it, call `refresh` with the cells that changed.
  View<T, D> edit() { return value_.view(); }

  void refresh(const CellList<D>& changed) {
    for_each_batch<T>(changed, 6, [psi = value_.read(), q = level_.view()](const auto& cells) {
      Lanes<T> lanes;
      for (int lane = 0; lane < Lanes<T>::size; ++lane) {
        lanes.lane[lane] = psi[cells[lane]];
      }
      const Batch<T> zero(T{0});
      const Batch<T> one(T{1});
      const Batch<T> value = xsimd::clip(lanes.load(), zero, one);
      const Batch<T> level = xsimd::log(to_logistic(value) / to_logistic(one - value));
      lanes.store(
          select(value == zero, Batch<T>(-edge), select(value == one, Batch<T>(edge), level)));
      for (int lane = 0; lane < Lanes<T>::size; ++lane) {
        q[cells[lane]] = lanes.lane[lane];
      }
    });
    fill_halo(grid_, value_);
    fill_halo(grid_, level_, {.width = 2});
  }

  /// Lists the mixed cells and the pure ones beside them.
  void select_band(CellList<D>& band) const {
    band.select(grid_.interior(), [psi = value_.read(), metric = grid_.metric()](Cell<D> cell) {
      const int changes = sum_over_axes<D>([&](int a) {
        return int{psi[cell - metric.unit(a)] != psi[cell]} +
               int{psi[cell + metric.unit(a)] != psi[cell]};
      });
      return changes + int{is_mixed(psi[cell])} != 0;
    });
  }

  /// A cell that is overdrawn, or holds a mere crumb of one phase, settles with its most mixed
  /// neighbour. So the bounds cost no volume, and none moves from one bubble to another.
  void settle(const CellList<D>& band) {
    constexpr T crumb = 16 * std::numeric_limits<T>::epsilon();
    const auto psi = value_.view();
    const auto metric = grid_.metric();
    const auto interior = grid_.interior();
    for (int pass = 0, overdrawn = 1; pass < 4 && overdrawn > 0; ++pass) {
      overdrawn = 0;
      for_each_in_order(band, [&](Cell<D> cell) {
        if (psi[cell] * (1 - psi[cell]) >= crumb || !is_mixed(psi[cell])) {
          return;
        }
        const T pure = psi[cell] > T{0.5} ? 1 : 0;
        const T rest = (psi[cell] - pure) * metric.volume(cell);
        psi[cell] = pure;
        const auto mixing = [&](Cell<D> c) { return psi[c] * (1 - psi[c]); };
        Cell<D> heir = cell;
        for_each_axis<D>([&](int a) {
          for (const Cell<D> other : {cell - metric.unit(a), cell + metric.unit(a)}) {
            heir = mixing(other) > mixing(heir) && interior.contains(other.index) ? other : heir;
          }
        });
        if (heir.offset != cell.offset) {
          psi[heir] += rest / metric.volume(heir);
          overdrawn += mixing(heir) < 0 ? 1 : 0;
        }
      });
    }
  }

private:
  static double coarsest_spacing(const G& grid) {
    double spacing = smallest_spacing(grid);
    for (int axis = 0; axis < D; ++axis) {
      spacing = grid.cells()[axis] > 1 ? greater(spacing, grid.smallest_spacing(axis)) : spacing;
    }
    return spacing;
  }

  G grid_;
  T epsilon_;
  CellField<G> value_;
  CellField<G> level_;
};

} // namespace meniscus::detail

MENISCUS_END_INTRINSICS
