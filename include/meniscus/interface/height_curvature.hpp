#pragma once

// Curvature of the interface in a field of volume fractions: by height functions, which are second
// order, and where those fail by the divergence of the normal.
//
// The work of the force is the area lost only if each column that a flux fills pushes back with its
// own curvature. So both cells of a face get one, and near a diagonal the axes share it. Otherwise
// the diagonals feed capillary waves, which only viscosity holds down.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/level_curvature.hpp>
#include <meniscus/interface/neighbourhood.hpp>
#include <meniscus/interface/net_tension.hpp>
#include <meniscus/interface/wetting.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>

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
      : grid_(grid), curvature_(grid, none), band_(grid.layout()), gaps_(grid.layout()),
        weights_(room_for<T>(grid)), normals_(room_for<Vec<T, D>>(grid)), net_tension_(grid) {}

  const CellField<G>& curvature() const { return curvature_; }

  /// Gives a curvature to the cells where the capillary indicator is mixed or jumps between 0 and
  /// 1, and to those beside them that have heights. Fills `indicator`; `near_wall` is scratch.
  [[gnu::cold]] void update(const CellField<G>& fraction, std::span<const WallContact<D>> contacts,
                            CellField<G>& indicator, Field<std::int8_t, D>& near_wall) {
    // The indicator's field holds the heights until it is due.
    CellField<G>& height = indicator;
    const Read f = fraction.read();
    for_each(band_, [kappa = curvature_.view()](Cell<D> cell) { kappa[cell] = none; });
    select_band(f);
    std::fill_n(weights_.get(), band_.size(), T{0});
    std::fill_n(normals_.get(), band_.size(), Vec<T, D>{});
    for_each(band_,
             [this, flag = near_wall.view()](Cell<D> cell) { flag[cell] = is_near_wall(cell); });
    height.fill(none);
    for (int axis = 0; axis < D; ++axis) {
      find_heights(f, axis, height);
      try_heights(f, axis, height.read(), near_wall.read());
      for (const WallContact<D>& contact : contacts) {
        if (contact.axis == axis && !std::isnan(curvature_[contact.cell])) {
          meet_wall(f, height.read(), contact);
        }
      }
    }
    grid_.solids().fill(curvature_, none);
    fill_halo(grid_, curvature_, {.width = 1});
    fill_gaps(f, height.view());
    for_each(grid_.interior().grown(1), [=, chi = indicator.view()](Cell<D> cell) {
      chi[cell] = capillary_indicator(f[cell]);
    });
    const auto size = static_cast<std::size_t>(band_.size());
    net_tension_.remove(band_, {normals_.get(), size}, {weights_.get(), size}, f, indicator.read(),
                        curvature_);
  }

private:
  using Metrics = decltype(std::declval<G>().metric());

  /// As a `CellList` does, it touches only the part that the band fills.
  template <std::copyable Item> static std::unique_ptr<Item[]> room_for(const G& grid) {
    return std::make_unique_for_overwrite<Item[]>(
        static_cast<std::size_t>(grid.layout().storage_size()));
  }

  /// The indicator's greatest change across a face of the cell.
  static T indicator_jump(const Metrics& metric, Read f, Cell<D> cell) {
    T least = f[cell];
    T most = f[cell];
    for_each_axis<D>([&](int a) {
      least = lesser(least, lesser(f[cell - metric.unit(a)], f[cell + metric.unit(a)]));
      most = greater(most, greater(f[cell - metric.unit(a)], f[cell + metric.unit(a)]));
    });
    const T own = capillary_indicator(f[cell]);
    return greater(capillary_indicator(most) - own, own - capillary_indicator(least));
  }

  static T mixedness(T fraction) {
    const T own = capillary_indicator(fraction);
    return own * (1 - own);
  }

  /// Whether some face may have no other cell to take its curvature from.
  static bool is_needed(const Metrics& metric, Read f, Cell<D> cell) {
    return mixedness(f[cell]) != 0 || indicator_jump(metric, f, cell) == 1;
  }

  void select_band(Read f) {
    band_.select(grid_.interior(), [=, metric = grid_.metric()](Cell<D> cell) {
      return mixedness(f[cell]) + indicator_jump(metric, f, cell) != 0;
    });
  }

  /// Whether one of the cell's columns runs into a solid, or a side with a contact angle.
  bool is_near_wall(Cell<D> cell) const {
    bool found = false;
    for (int axis = 0; axis < D; ++axis) {
      const int index = global_index(grid_, cell)[axis];
      for (const End end : both_ends) {
        const int clearance = end == End::low ? index : grid_.cells()[axis] - 1 - index;
        found = found || (clearance < halo_width &&
                          grid_.sides()(axis, end).contact_angle != Side::right_angle);
      }
      for (int k = -halo_width; k <= halo_width && !grid_.solids().empty(); ++k) {
        found = found || grid_.solids().contains(cell + k * grid_.layout().unit(axis));
      }
    }
    return found;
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
      int k = 2;
      for (; k <= end && minority(k) <= last; ++k) {
        total += weight(k) * (k < end ? minority(k) : tail(last, minority(k)));
        last = minority(k);
      }
      // A tail that falls all the way has been summed, but one that turns meets another interface.
      if (last > (k > halo_width ? T(0.1) : T(0.02))) {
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
    fill_halo(grid_, height);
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
    for (int depth = 1; depth <= halo_width; ++depth) {
      const int index = end == End::low ? -depth : grid_.layout().cells()[normal] - 1 + depth;
      Vec<int, 2> reach{halo_width, halo_width};
      reach[static_cast<int>(end)] -= axis == normal ? depth : 0;
      for_each_in_order(grid_.interior().sliced(normal, index, index + 1), [&](Cell<D> cell) {
        height[cell] = depth < halo_width ? own_height(grid_.metric(), f, cell, axis, reach) : none;
      });
      fill_halo_of_layer(grid_, height, normal, index);
    }
  }

  /// From a cell's centre to that of the cell so many further along the axis.
  static T distance(const Metrics& metric, Cell<D> cell, int axis, int steps) {
    if constexpr (G::is_uniform) {
      return static_cast<T>(steps) * metric.width(axis, cell);
    }
    const auto width = [&](int k) { return metric.width(axis, cell + k * metric.unit(axis)); };
    const int way = clamped(steps, -1, 1);
    T length = (width(0) + width(steps)) / 2;
    for (int k = way; k != steps; k += way) {
      length += width(k);
    }
    return static_cast<T>(way) * length;
  }

  /// The height of the column's nearest crossing that has the gas on the given side.
  static T nearest_height(const Metrics& metric, Read f, Read height, Cell<D> cell, int axis,
                          bool gas_above) {
    const bool gas = f[cell] > T{0.5};
    const int way = gas == gas_above ? -1 : 1;
    const Cell<D> step = way * metric.unit(axis);
    // Counting spares the branches of a search, which no processor could foresee.
    int alike = 1;
    int k = 0;
    for_each_axis<halo_width>([&](int before) {
      alike &= int{(f[cell + (before + 1) * step] > T{0.5}) == gas};
      k += alike;
    });
    k += int{k < halo_width} & int{std::isnan(height[cell + k * step])};
    return height[cell + k * step] + distance(metric, cell, axis, k * way);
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

  /// The unit normal, towards the gas.
  static Vec<T, D> normal_of(const Patch& patch) {
    const T length = 1 / std::sqrt(1 + dot(patch.slope, patch.slope));
    Vec<T, D> normal{};
    normal[patch.axis] = patch.sign * length;
    for (int k = 0; k < D - 1; ++k) {
      normal[(patch.axis + 1 + k) % D] = -patch.slope[k] * length;
    }
    return normal;
  }

  /// The square of the normal's part along the columns, counted in cells. It is lowered to vanish
  /// where heights lie three cells apart, which is as far as they are sought.
  static T weight_of(const Metrics& metric, Cell<D> cell, const Patch& patch) {
    T stretch = 1;
    for (int k = 0; k < D - 1; ++k) {
      stretch += square(patch.slope[k] * metric.width((patch.axis + 1 + k) % D, cell) *
                        metric.inverse_width(patch.axis, cell));
    }
    return 1 / stretch - T{1} / (1 + square(halo_width));
  }

  void try_heights(Read f, int axis, Read height, View<const std::int8_t, D> near_wall) {
    share(band_.size(), 40 * band_.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      const Metrics metric = grid_.metric();
      for (std::ptrdiff_t item = first; item < last; ++item) {
        if (near_wall[band_[item]] != 0) {
          keep_if_steeper(metric, f, height, axis, item);
        } else {
          blend_in(metric, f, height, axis, item);
        }
      }
    });
  }

  /// Adds an axis to the weighted means of a cell of the band.
  [[gnu::flatten]] void blend_in(const Metrics& metric, Read f, Read height, int axis,
                                 std::ptrdiff_t item) {
    const Cell<D> cell = band_[item];
    const Vec<T, D> rise =
        per_axis<D>([&](int a) { return f[cell + metric.unit(a)] - f[cell - metric.unit(a)]; });
    const bool gas_above = rise[axis] > 0;
    // Columns that all but lie in the interface would have no weight.
    if (10 * std::abs(rise[axis]) <= std::abs(rise[steepest(rise)]) ||
        std::isnan(nearest_height(metric, f, height, cell, axis, gas_above))) {
      return;
    }
    const Patch patch = from_columns(metric, f, height, cell, axis, gas_above);
    const T found = curvature_of(patch, inverse_radius<T>(metric, cell));
    const T weight = weight_of(metric, cell, patch);
    if (weight > 0 && !std::isnan(found)) {
      T& kappa = curvature_[cell];
      const T part = weight / (weights_[item] + weight);
      kappa = weights_[item] == 0 ? found : kappa + part * (found - kappa);
      normals_[item] = normals_[item] + part * (normal_of(patch) - normals_[item]);
      weights_[item] += weight;
    }
  }

  /// The axes disagree about a wall's ghosts to first order, so a drop could never satisfy them all
  /// and come to rest. There the steepest axis decides, and only in the cells that need it.
  [[gnu::noinline]] void keep_if_steeper(const Metrics& metric, Read f, Read height, int axis,
                                         std::ptrdiff_t item) {
    const Cell<D> cell = band_[item];
    const T rise = youngs_differences(metric, f, cell)[axis];
    if (std::abs(rise) > weights_[item] && is_needed(metric, f, cell)) {
      const Patch patch = from_columns(metric, f, height, cell, axis, rise > 0);
      if (const T found = curvature_of(patch, inverse_radius<T>(metric, cell));
          !std::isnan(found)) {
        curvature_[cell] = found;
        normals_[item] = normal_of(patch);
        weights_[item] = std::abs(rise);
      }
    }
  }

  static Vec<T, D> level_normal(const Metrics& metric, Read f, Cell<D> cell) {
    Vec<T, D> rise = youngs_differences(metric, f, cell);
    for_each_axis<D>(
        [&](int a) { rise[a] *= metric.inverse_width(a, cell) * metric.width(0, cell); });
    // Round-off has no direction.
    return (1 / (norm(rise) + T(1e-6))) * rise;
  }

  /// `found` holds the new values until all are found.
  void fill_gaps(Read f, View<T, D> found) {
    const auto kappa = curvature_.view();
    gaps_.clear();
    for (std::ptrdiff_t item = 0; item < band_.size(); ++item) {
      const Cell<D> cell = band_[item];
      if (std::isnan(kappa[cell]) && !grid_.solids().contains(cell) &&
          is_needed(grid_.metric(), f, cell)) {
        gaps_.push_back(cell);
        normals_[item] = level_normal(grid_.metric(), f, cell);
      }
    }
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

  static constexpr T tiny = std::numeric_limits<T>::epsilon();

  G grid_;
  CellField<G> curvature_;
  CellList<D> band_;
  CellList<D> gaps_;
  /// For each cell of the band, the weight of the axes in its mean, and their mean normal.
  std::unique_ptr<T[]> weights_;
  std::unique_ptr<Vec<T, D>[]> normals_;
  NetTension<G> net_tension_;
};

} // namespace meniscus::detail
