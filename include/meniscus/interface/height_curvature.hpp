#pragma once

// Curvature of the interface in a field of volume fractions: by height functions, which are second
// order, and where those fail by the divergence of the normal.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/level_curvature.hpp>
#include <meniscus/interface/neighbourhood.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace meniscus::detail {

template <GridPolicy G> class HeightCurvature {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;
  static constexpr T none = std::numeric_limits<T>::quiet_NaN();

public:
  explicit HeightCurvature(const G& grid)
      : grid_(grid), curvature_(grid, none), height_(grid, none), band_(grid.layout()),
        gaps_(grid.layout()) {}

  const CellField<G>& curvature() const { return curvature_; }

  /// Gives a curvature to the cells where `indicator` is mixed or jumps between 0 and 1.
  void update(const CellField<G>& fraction, const CellField<G>& indicator) {
    const auto kappa = curvature_.view();
    const auto height = height_.view();
    for_each(band_, [=](Cell<D> cell) {
      kappa[cell] = none;
      for_each_axis<D>([&](int axis) { height[axis][cell] = none; });
    });
    select_band(indicator.read());
    find_heights(fraction.read());
    for_each(
        band_,
        [=, f = fraction.read(), heights = height_.read(), metric = grid_.metric()](Cell<D> cell) {
          kappa[cell] = from_heights(metric, f, heights, cell);
        },
        40);
    fill_halo(grid_, curvature_, {.width = 1});
    fill_gaps(fraction.read());
  }

private:
  using Metrics = decltype(std::declval<G>().metric());

  void select_band(Read chi) {
    band_.select(grid_.interior(), [=, metric = grid_.metric()](Cell<D> cell) {
      const T opposite = 1 - chi[cell];
      const int jumps = sum_over_axes<D>([&](int a) {
        return int{chi[cell - metric.unit(a)] == opposite} +
               int{chi[cell + metric.unit(a)] == opposite};
      });
      return jumps + int{chi[cell] * opposite != 0} != 0;
    });
  }

  /// The sum of a tail from its last two cells on, as the geometric series that a tanh has.
  static T tail(T second_last, T last) {
    return last + last * last / greater(second_last - last, last + tiny);
  }

  /// Where the interface crosses the column through the cell, in cells from its centre.
  static T column_height(Read f, Cell<D> cell, Cell<D> unit) {
    const T sign = f[cell + unit] > f[cell - unit] ? 1 : -1;
    const Cell<D> to_gas = static_cast<int>(sign) * unit;
    T gas = f[cell] - T{0.5};
    for (const int side : {-1, 1}) {
      // The minority phase, outwards on this side, for as long as it falls.
      const auto minority = [&](int k) {
        return side < 0 ? f[cell - k * to_gas] : 1 - f[cell + k * to_gas];
      };
      T last = minority(1);
      T total = last;
      for (int k = 2; k <= halo_width && minority(k) <= last; ++k) {
        total += k < halo_width ? minority(k) : tail(last, minority(k));
        last = minority(k);
      }
      if (last > T{0.02}) {
        return none;
      }
      gas -= static_cast<T>(side) * total;
    }
    return -sign * gas;
  }

  /// Each crossing of one half has its height stored in the nearer of its two cells.
  void find_heights(Read f) {
    for_each(
        band_,
        [=, height = height_.view(), metric = grid_.metric()](Cell<D> cell) {
          for_each_axis<D>([&](int axis) {
            const Cell<D> unit = metric.unit(axis);
            const auto owns = [&](Cell<D> other) {
              return (f[cell] > T{0.5}) != (f[other] > T{0.5}) &&
                     std::abs(f[cell] - T{0.5}) <= std::abs(f[other] - T{0.5});
            };
            if (owns(cell - unit) || owns(cell + unit)) {
              height[axis][cell] = column_height(f, cell, unit);
            }
          });
        },
        10);
    for (int axis = 0; axis < D; ++axis) {
      fill_halo(grid_, height_[axis], {.width = search});
    }
  }

  /// The nearest height in the column that has the gas on the given side.
  static T nearest_height(Read f, Read height, Cell<D> cell, Cell<D> unit, bool gas_above) {
    const int first = (f[cell] > T{0.5}) == gas_above ? -1 : 1;
    for (const int k : {0, first, 2 * first, -first}) {
      const Cell<D> other = cell + k * unit;
      if (!std::isnan(height[other]) && (f[other + unit] > f[other - unit]) == gas_above) {
        return height[other] + static_cast<T>(k);
      }
    }
    return none;
  }

  static T from_columns(const Metrics& metric, Read f, Read height, Cell<D> cell, int axis,
                        bool gas_above) {
    const T scale = gas_above ? metric.width(axis, cell) : -metric.width(axis, cell);
    const auto at = [&](Cell<D> column) {
      return scale * nearest_height(f, height, column, metric.unit(axis), gas_above);
    };
    const T centre = at(cell);
    Vec<T, 2> slope{};
    Vec<T, 2> bend{};
    for (int k = 0; k < D - 1; ++k) {
      const int across = (axis + 1 + k) % D;
      const T low = at(cell - metric.unit(across));
      const T high = at(cell + metric.unit(across));
      slope[k] = (high - low) / 2 * metric.inverse_width(across, cell);
      bend[k] = (high - 2 * centre + low) * square(metric.inverse_width(across, cell));
    }
    T twist = 0;
    if constexpr (D == 3) {
      const Cell<D> u = metric.unit((axis + 1) % D);
      const Cell<D> v = metric.unit((axis + 2) % D);
      twist = (at(cell + u + v) + at(cell - u - v) - at(cell + u - v) - at(cell - u + v)) / 4 *
              metric.inverse_width((axis + 1) % D, cell) *
              metric.inverse_width((axis + 2) % D, cell);
    }
    const T stretch = 1 + dot(slope, slope);
    return (bend[0] * (1 + square(slope[1])) + bend[1] * (1 + square(slope[0])) -
            2 * twist * slope[0] * slope[1]) /
           (stretch * std::sqrt(stretch));
  }

  /// Tries the axes from the steepest down.
  static T from_heights(const Metrics& metric, Read f, const Vec<Read, D>& heights, Cell<D> cell) {
    Vec<T, D> rise = youngs_differences(metric, f, cell);
    for (int attempt = 0; attempt < D; ++attempt) {
      const int axis = steepest(rise);
      const T kappa = from_columns(metric, f, heights[axis], cell, axis, rise[axis] > 0);
      if (!std::isnan(kappa)) {
        return kappa;
      }
      rise[axis] = 0;
    }
    return none;
  }

  void fill_gaps(Read f) {
    const auto kappa = curvature_.view();
    gaps_.clear();
    for_each_in_order(band_, [&](Cell<D> cell) {
      if (std::isnan(kappa[cell])) {
        gaps_.push_back(cell);
      }
    });
    // The heights have served, so one of their fields holds the new values until all are found.
    const auto found = height_[0].view();
    for_each(
        gaps_,
        [=, metric = grid_.metric()](Cell<D> cell) {
          T total = 0;
          T count = 0;
          for_each_neighbour<1>(metric, cell, [&](Cell<D> other) {
            if (!std::isnan(kappa[other])) {
              total += kappa[other];
              ++count;
            }
          });
          const T own = level_curvature(metric, f, cell);
          // The neighbours are more accurate on a smooth surface, but would let a wrinkle grow.
          const T noise = T(0.1) * metric.inverse_width(0, cell);
          found[cell] = count > 0 ? clamped(total / count, own - noise, own + noise) : own;
        },
        100);
    for_each(gaps_, [=](Cell<D> cell) { kappa[cell] = found[cell]; });
    fill_halo(grid_, curvature_, {.width = 1});
  }

  static constexpr int search = halo_width - 1;
  static constexpr T tiny = std::numeric_limits<T>::epsilon();

  G grid_;
  CellField<G> curvature_;
  /// Cell values, one field for the columns along each axis.
  FaceField<G> height_;
  CellList<D> band_;
  CellList<D> gaps_;
};

} // namespace meniscus::detail
