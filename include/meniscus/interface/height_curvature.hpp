#pragma once

// Curvature of the interface in a field of volume fractions: by height functions, which are second
// order, and where those fail by the divergence of the normal.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/level_curvature.hpp>
#include <meniscus/interface/neighbourhood.hpp>
#include <meniscus/interface/wetting.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

namespace meniscus::detail {

/// Cutting off the tails confines the force to about one cell, where the curvature is good.
template <std::floating_point T> T capillary_indicator(T fraction) {
  return clamped(T{0.5} + (fraction - T{0.5}) * T{1.5}, T{0}, T{1});
}

template <GridPolicy G> class HeightCurvature {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;
  static constexpr T none = std::numeric_limits<T>::quiet_NaN();

public:
  [[gnu::cold]] explicit HeightCurvature(const G& grid)
      : grid_(grid), curvature_(grid, none), band_(grid.layout()), gaps_(grid.layout()) {}

  const CellField<G>& curvature() const { return curvature_; }

  /// Gives a curvature to the cells where the capillary indicator is mixed or jumps between 0 and
  /// 1. `height` and `rank` are scratch.
  [[gnu::cold]] void update(const CellField<G>& fraction, std::span<const WallContact<D>> contacts,
                            CellField<G>& height, Field<std::int8_t, D>& rank) {
    const Read f = fraction.read();
    for_each(band_, [kappa = curvature_.view()](Cell<D> cell) { kappa[cell] = none; });
    select_band(f);
    height.fill(none);
    for (int axis = 0; axis < D; ++axis) {
      find_heights(f, axis, height);
      try_heights(f, axis, height.read(), rank.view());
      for (const WallContact<D>& contact : contacts) {
        if (contact.axis == axis && !std::isnan(curvature_[contact.cell])) {
          meet_wall(f, height.read(), contact);
        }
      }
    }
    grid_.solids().fill(curvature_, none);
    fill_halo(grid_, curvature_, {.width = 1});
    fill_gaps(f, height.view());
  }

private:
  using Metrics = decltype(std::declval<G>().metric());

  void select_band(Read f) {
    band_.select(grid_.interior(), [=, metric = grid_.metric()](Cell<D> cell) {
      T least = f[cell];
      T most = f[cell];
      for_each_axis<D>([&](int a) {
        least = lesser(least, lesser(f[cell - metric.unit(a)], f[cell + metric.unit(a)]));
        most = greater(most, greater(f[cell - metric.unit(a)], f[cell + metric.unit(a)]));
      });
      const T own = capillary_indicator(f[cell]);
      const T jump = greater(capillary_indicator(most) - own, own - capillary_indicator(least));
      return int{own * (1 - own) != 0} + int{jump == 1} != 0;
    });
  }

  /// The sum of a tail from its last two cells on, as the geometric series that a tanh has.
  static T tail(T second_last, T last) {
    return last + last * last / greater(second_last - last, last + tiny);
  }

  /// Where the interface crosses the column through the cell, as a distance from its centre. The
  /// column has `reach` cells below and above.
  static T column_height(const Metrics& metric, Read f, Cell<D> cell, int axis, Vec<int, 2> reach) {
    const Cell<D> unit = metric.unit(axis);
    const int sign = f[cell + unit] > f[cell - unit] ? 1 : -1;
    T gas = f[cell] - T{0.5};
    for (const int side : {-1, 1}) {
      // The minority phase, outwards on this side, for as long as it falls.
      const Cell<D> out = side * sign * unit;
      const auto minority = [&](int k) {
        return side < 0 ? f[cell + k * out] : 1 - f[cell + k * out];
      };
      const auto weight = [&](int k) {
        return G::is_uniform ? 1 : metric.volume(cell + k * out) / metric.volume(cell);
      };
      const int end = side * sign > 0 ? reach[1] : reach[0];
      T last = minority(1);
      T total = weight(1) * last;
      for (int k = 2; k <= end && minority(k) <= last; ++k) {
        total += weight(k) * (k < end ? minority(k) : tail(last, minority(k)));
        last = minority(k);
      }
      if (last > T{0.02}) {
        return none;
      }
      gas -= static_cast<T>(side) * total;
    }
    const T width = metric.width(axis, cell);
    const T height = -static_cast<T>(sign) * gas * width;
    if (const T bend = inverse_radius<T>(metric, cell); bend != 0 && axis == 0) {
      // Rings have their volume in proportion to the square of the radius.
      const T area = 2 * height + square(width) * bend / 4;
      return area / (1 + std::sqrt(1 + area * bend));
    }
    return height;
  }

  /// Each crossing of one half has its height stored in the nearer of its two cells.
  static T own_height(const Metrics& metric, Read f, Cell<D> cell, int axis,
                      Vec<int, 2> reach = {halo_width, halo_width}) {
    const auto owns = [&](Cell<D> other) {
      return (f[cell] > T{0.5}) != (f[other] > T{0.5}) &&
             std::abs(f[cell] - T{0.5}) <= std::abs(f[other] - T{0.5});
    };
    return owns(cell - metric.unit(axis)) || owns(cell + metric.unit(axis))
               ? column_height(metric, f, cell, axis, reach)
               : none;
  }

  [[gnu::cold]] void find_heights(Read f, int axis, CellField<G>& height) {
    for_each(
        band_,
        [=, out = height.view(), metric = grid_.metric()](Cell<D> cell) {
          out[cell] = own_height(metric, f, cell, axis);
        },
        10);
    fill_halo(grid_, height, {.width = search});
    for (int normal = 0; normal < D; ++normal) {
      for (const End end : both_ends) {
        if (grid_.has_side(normal, end) &&
            grid_.sides()(normal, end).contact_angle != Side::right_angle) {
          find_heights_beyond(normal, end, f, axis, height);
        }
      }
    }
  }

  /// Beyond a side with a contact angle the fraction is no mirror image, and has its own heights.
  [[gnu::noinline]] void find_heights_beyond(int normal, End end, Read f, int axis,
                                             CellField<G>& height) {
    for (int depth = 1; depth <= search; ++depth) {
      const int index = end == End::low ? -depth : grid_.layout().cells()[normal] - 1 + depth;
      Vec<int, 2> reach{halo_width, halo_width};
      reach[static_cast<int>(end)] -= axis == normal ? depth : 0;
      for_each_in_order(grid_.interior().sliced(normal, index, index + 1), [&](Cell<D> cell) {
        height[cell] = own_height(grid_.metric(), f, cell, axis, reach);
      });
      fill_halo_of_layer(grid_, height, normal, index);
    }
  }

  /// From a cell's centre to that of the cell up to two further along the axis.
  static T distance(const Metrics& metric, Cell<D> cell, int axis, int steps) {
    const T own = metric.width(axis, cell);
    if constexpr (G::is_uniform) {
      return static_cast<T>(steps) * own;
    }
    const T between =
        std::abs(steps) == 2 ? metric.width(axis, cell + steps / 2 * metric.unit(axis)) : 0;
    return static_cast<T>(clamped(steps, -1, 1)) *
           (between + (own + metric.width(axis, cell + steps * metric.unit(axis))) / 2);
  }

  /// The nearest height in the column that has the gas on the given side.
  static T nearest_height(const Metrics& metric, Read f, Read height, Cell<D> cell, int axis,
                          bool gas_above) {
    const Cell<D> unit = metric.unit(axis);
    const int first = (f[cell] > T{0.5}) == gas_above ? -1 : 1;
    for (const int k : {0, first, 2 * first, -first}) {
      const Cell<D> other = cell + k * unit;
      if (!std::isnan(height[other]) && (f[other + unit] > f[other - unit]) == gas_above) {
        return height[other] + distance(metric, cell, axis, k);
      }
    }
    return none;
  }

  /// The heights round a cell, counted towards the gas, and their derivatives across the columns.
  struct Patch {
    int axis;
    T sign;
    T centre;
    Vec<T, 2> slope{};
    Vec<T, 2> bend{};
    T twist = 0;
  };

  static Patch from_columns(const Metrics& metric, Read f, Read height, Cell<D> cell, int axis,
                            bool gas_above) {
    const T sign = gas_above ? 1 : -1;
    const auto at = [&](Cell<D> column) {
      return sign * nearest_height(metric, f, height, column, axis, gas_above);
    };
    Patch patch{axis, sign, at(cell)};
    Vec<T, 2> inverse_span{};
    for (int k = 0; k < D - 1; ++k) {
      const int across = (axis + 1 + k) % D;
      const Cell<D> next = cell + metric.unit(across);
      const T below = metric.inverse_distance(across, cell);
      const T above = metric.inverse_distance(across, next);
      const T low = (patch.centre - at(cell - metric.unit(across))) * below;
      const T high = (at(next) - patch.centre) * above;
      const T share = G::is_uniform ? T{0.5} : above / (below + above);
      inverse_span[k] = share * below;
      patch.slope[k] = low + share * (high - low);
      patch.bend[k] = 2 * (high - low) * inverse_span[k];
    }
    if constexpr (D == 3) {
      const Cell<D> u = metric.unit((axis + 1) % D);
      const Cell<D> v = metric.unit((axis + 2) % D);
      patch.twist = (at(cell + u + v) + at(cell - u - v) - at(cell + u - v) - at(cell - u + v)) *
                    inverse_span[0] * inverse_span[1];
    }
    return patch;
  }

  /// `ring` is one over the radius of the cell, or zero.
  static T curvature_of(const Patch& patch, T ring) {
    const auto& [axis, sign, centre, slope, bend, twist] = patch;
    const T stretch = 1 + dot(slope, slope);
    const T hoop =
        ring == 0 ? 0 : (axis == 0 ? -sign * ring / (1 + sign * centre * ring) : slope[0] * ring);
    return (bend[0] * (1 + square(slope[1])) + bend[1] * (1 + square(slope[0])) -
            2 * twist * slope[0] * slope[1] + hoop * stretch) /
           (stretch * std::sqrt(stretch));
  }

  /// The ghosts give the angle to columns along a wall. Columns that stand on it would see it only
  /// as far as the profile is even, so there the surface bends from its slope half a cell uphill to
  /// the contact angle at the wall.
  [[gnu::noinline]] void meet_wall(Read f, Read height, const WallContact<D>& contact) {
    const auto& [cell, axis, away, angle] = contact;
    const Metrics metric = grid_.metric();
    const Vec<T, D> rise = youngs_differences(metric, f, cell);
    // 1 if the liquid is the thin wedge, so that heights grow away from the wall.
    const T up = angle < Side::right_angle ? 1 : -1;
    if (steepest(rise) != axis || up * static_cast<T>(away) * rise[axis] <= 0) {
      return;
    }
    Patch patch = from_columns(metric, f, height, cell, axis, rise[axis] > 0);
    const int k = steepest(patch.slope);
    const T half = metric.width((axis + 1 + k) % D, cell) / 2;
    const T steepness = std::abs(patch.slope[k]);
    const T uphill = steepness + up * patch.bend[k] * half;
    const T at_wall = static_cast<T>(std::abs(std::tan(angle))) * steepness / norm(patch.slope);
    const T clearance = metric.width(axis, cell) / 2 + up * patch.centre + uphill * half;
    const T run = greater(2 * clearance / (uphill + at_wall), half);
    patch.bend[k] = up * (uphill - at_wall) / run;
    patch.slope[k] = std::copysign((uphill + at_wall) / 2, patch.slope[k]);
    if (const T kappa = curvature_of(patch, inverse_radius<T>(metric, cell));
        std::isfinite(kappa)) {
      curvature_[cell] = kappa;
    }
  }

  /// Each cell keeps the curvature of the steepest axis that gives one. `rank` counts the axes that
  /// are steeper than that.
  void try_heights(Read f, int axis, Read height, View<std::int8_t, D> rank) {
    for_each(
        band_,
        [=, kappa = curvature_.view(), metric = grid_.metric()](Cell<D> cell) {
          const Vec<T, D> rise = youngs_differences(metric, f, cell);
          const int steeper = sum_over_axes<D>([&](int a) {
            const T lead = std::abs(rise[a]) - std::abs(rise[axis]);
            return int{a < axis ? lead >= 0 : lead > 0};
          });
          const bool gas_above = rise[axis] > 0;
          if ((!std::isnan(kappa[cell]) && rank[cell] < steeper) ||
              std::isnan(nearest_height(metric, f, height, cell, axis, gas_above))) {
            return;
          }
          const T found = curvature_of(from_columns(metric, f, height, cell, axis, gas_above),
                                       inverse_radius<T>(metric, cell));
          if (!std::isnan(found)) {
            kappa[cell] = found;
            rank[cell] = static_cast<std::int8_t>(steeper);
          }
        },
        40);
  }

  /// `found` holds the new values until all are found.
  void fill_gaps(Read f, View<T, D> found) {
    const auto kappa = curvature_.view();
    gaps_.clear();
    for_each_in_order(band_, [&](Cell<D> cell) {
      if (std::isnan(kappa[cell]) && !grid_.solids().contains(cell)) {
        gaps_.push_back(cell);
      }
    });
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
  CellList<D> band_;
  CellList<D> gaps_;
};

} // namespace meniscus::detail
