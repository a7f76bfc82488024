#pragma once

// The height of the interface in columns of volume fractions, and its shape from those beside one
// another.

#include <meniscus/grid/operators.hpp>

#include <cmath>
#include <limits>
#include <utility>

namespace meniscus::detail {

template <GridPolicy G> struct HeightColumns {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;
  using Metrics = decltype(std::declval<G>().metric());
  static constexpr T none = std::numeric_limits<T>::quiet_NaN();
  static constexpr T tiny = std::numeric_limits<T>::epsilon();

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

  /// Below this square of the normal's part along the columns, heights lie more than three cells
  /// apart, which is as far as they are sought.
  static constexpr T steepest_weight = T{1} / (1 + halo_width * halo_width);

  /// That square, counted in cells, less the `least` that is to have any weight.
  static T weight_of(const Metrics& metric, Cell<D> cell, const Patch& patch, T least) {
    T stretch = 1;
    for (int k = 0; k < D - 1; ++k) {
      stretch += square(patch.slope[k] * metric.width((patch.axis + 1 + k) % D, cell) *
                        metric.inverse_width(patch.axis, cell));
    }
    return 1 / stretch - least;
  }
};

} // namespace meniscus::detail
