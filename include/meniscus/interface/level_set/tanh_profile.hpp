#pragma once

// The profile of a conservative level set. With the level q = distance / epsilon,
//
//   psi = (1 + tanh(q / 2) / tanh(edge / 2)) / 2   for |q| < edge,
//
// so psi is exactly 0 or 1 from the edge on, and q follows from psi without a singularity.

#include <meniscus/core/detail/simd.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/wetting.hpp>

#include <cmath>
#include <limits>
#include <numbers>
#include <utility>
#include <vector>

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

/// A kernel for a profile's epsilon: so many widths of the cell, along its longest axis that
/// varies.
template <GridPolicy G> class ProfileThickness {
  using T = typename G::Scalar;

public:
  ProfileThickness(const G& grid, double cells) : metric_(grid.metric()) {
    for (int axis = 0; axis < G::dimension; ++axis) {
      cells_[axis] = grid.cells()[axis] > 1 || cell_count(grid) == 1 ? static_cast<T>(cells) : 0;
    }
  }

  T operator()(Cell<G::dimension> cell) const {
    T epsilon = 0;
    for_each_axis<G::dimension>(
        [&](int a) { epsilon = greater(epsilon, cells_[a] * metric_.width(a, cell)); });
    return epsilon;
  }

  /// That of the distance, weighted by the profile's slope.
  T variance(Cell<G::dimension> cell) const {
    return square(std::numbers::pi_v<T> * (*this)(cell)) / 3;
  }

private:
  decltype(std::declval<G>().metric()) metric_;
  Vec<T, G::dimension> cells_{};
};

/// The profile and its level, which is as smooth as the interface and so takes all differences.
/// Both go on into the solids, whose cells are in no band.
template <GridPolicy G> class TanhProfile {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  static constexpr T edge = 8;
  /// What the whole tanh has left at the edge, 1 / (1 + exp(edge)).
  static constexpr T cut = T(3.3535013046647811e-4);

  /// `thickness` is epsilon in cells.
  [[gnu::cold]] TanhProfile(const G& grid, double thickness)
      : grid_(grid), epsilon_(grid, thickness), value_(grid), level_(grid, -edge), fluid_(grid, 1),
        mirror_(grid, false) {
    grid.solids().fill(fluid_, 0);
    fill_halo(grid, fluid_);
  }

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

  const ProfileThickness<G>& epsilon() const { return epsilon_; }
  /// 1 in the fluid and 0 in solids.
  View<const std::int8_t, D> fluid() const { return fluid_.read(); }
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
    fill_round(value_);
    fill_round(level_);
  }

  /// Fills the halo and the solids' ghosts.
  void fill_round(CellField<G>& field) {
    fill_halo(grid_, field);
    mirror_.extend(field);
  }

  void keep(Archive& archive) {
    archive("profile", value_);
    if (!archive.changes_grid()) {
      archive("level", level_);
    }
  }

  /// Lists the mixed cells and the pure ones beside them.
  void select_band(CellList<D>& band) const {
    band.select(grid_.interior(),
                [psi = value_.read(), fluid = fluid(), metric = grid_.metric()](Cell<D> cell) {
                  const int changes = sum_over_axes<D>([&](int a) {
                    return int{psi[cell - metric.unit(a)] != psi[cell]} +
                           int{psi[cell + metric.unit(a)] != psi[cell]};
                  });
                  return (changes + int{is_mixed(psi[cell])}) * fluid[cell] != 0;
                });
  }

  /// A cell that is overdrawn, or holds a mere crumb of one phase, settles with its most mixed
  /// neighbour. So the bounds cost no volume, and none moves from one bubble to another. Each cell
  /// works out what it gives and gets from the values before a pass, so no order or block matters.
  void settle(const CellList<D>& band) {
    const auto psi = value_.view();
    const auto metric = grid_.metric();
    const auto mixing = [&](Cell<D> c) { return psi[c] * (1 - psi[c]); };
    const auto rest = [&](Cell<D> c) {
      constexpr T crumb = 16 * std::numeric_limits<T>::epsilon();
      return mixing(c) < crumb ? psi[c] - (psi[c] > T{0.5} ? 1 : 0) : 0;
    };
    const auto for_each_beside = [&](Cell<D> cell, const auto& visit) {
      for (int side = 0; side < 2 * D; ++side) {
        const int axis = side / 2;
        const Cell<D> other = cell + (2 * (side % 2) - 1) * metric.unit(axis);
        const bool beyond =
            other.index[axis] == (side % 2 == 0 ? -1 : grid_.layout().cells()[axis]);
        if (fluid_[other] != 0 && !(beyond && grid_.has_side(axis, End{side % 2}))) {
          visit(other);
        }
      }
    };
    const auto pass_on = [&](Cell<D> cell) {
      Cell<D> heir = cell;
      for_each_beside(cell, [&](Cell<D> other) {
        // A pure cell may lie beyond the band, where nothing would settle it.
        heir = mixing(other) != 0 && mixing(other) > mixing(heir) ? other : heir;
      });
      if (heir.offset != cell.offset && grid_.interior().contains(heir.index)) {
        gifts_.emplace_back(heir, rest(cell) * metric.volume(cell) / metric.volume(heir));
      }
    };
    const IndexBox<D> inner = grid_.interior().grown(-1);
    gifts_.reserve(grid_.interior().size() / 16);
    for (int pass = 0, overdrawn = 1; pass < 4 && grid_.communicator().any(overdrawn > 0); ++pass) {
      fill_halo(grid_, value_, {.width = 2});
      gifts_.clear();
      for_each_in_order(band, [&](Cell<D> cell) {
        if (rest(cell) != 0) {
          gifts_.emplace_back(cell, -rest(cell));
          pass_on(cell);
        }
        if (!inner.contains(cell.index)) {
          for_each_beside(cell, [&](Cell<D> other) {
            if (!grid_.interior().contains(other.index) && rest(other) != 0) {
              pass_on(other);
            }
          });
        }
      });
      for (const auto& [cell, gift] : gifts_) {
        psi[cell] += gift;
      }
      overdrawn =
          std::ranges::any_of(gifts_, [&](const auto& gift) { return rest(gift.first) != 0; }) ? 1
                                                                                               : 0;
    }
  }

private:
  G grid_;
  ProfileThickness<G> epsilon_;
  CellField<G> value_;
  CellField<G> level_;
  Field<std::int8_t, D> fluid_;
  Wetting<G> mirror_;
  std::vector<std::pair<Cell<D>, T>> gifts_;
};

} // namespace meniscus::detail

MENISCUS_END_INTRINSICS
