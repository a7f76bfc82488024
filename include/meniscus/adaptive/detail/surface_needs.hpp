#pragma once

// Where the lattice meets the surfaces of shapes and the rims of inlets. No grid is needed for
// that, so a small bubble is found in a large tank.

#include <meniscus/adaptive/detail/lattice.hpp>
#include <meniscus/core/detail/function_ref.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace meniscus::detail {

class SurfaceNeeds {
public:
  explicit SurfaceNeeds(const Lattice& lattice) : lattice_(lattice) {}

  /// A surface needs fine cells along each axis that it crosses.
  template <int D>
  [[gnu::cold]] void add(const Shape<D>& shape, const std::optional<Shape<D>>& released = {}) {
    Point<3> low{};
    Point<3> high = lattice_.cells;
    for (int axis = 0; axis < D; ++axis) {
      const auto place = [&](double x) {
        return (x - lattice_.origin[axis]) / lattice_.width[axis];
      };
      const double first = std::floor(place(shape.bounds().low[axis])) - 1;
      const double last = std::ceil(place(shape.bounds().high[axis])) + 1;
      // Such a shape wraps round.
      const bool wraps = lattice_.periodic[axis] && last - first < high[axis];
      low[axis] = wraps ? first : greater(first, 0.0);
      high[axis] = wraps ? last : lesser(last, high[axis]);
      if (high[axis] <= low[axis]) {
        return;
      }
    }
    descend([&](const Point<3>& place) { return shape(lattice_.in_space<D>(place)); },
            [&](const Point<3>& place) {
              return released && (*released)(lattice_.in_space<D>(place)) < 0;
            },
            low, high);
  }

  /// The lines on an inflow where its fluid changes, or where it starts to blow.
  template <int D> [[gnu::cold]] void add_rims(const Side& side, int axis, End end) {
    if (side.kind != Side::Kind::inflow) {
      return;
    }
    const auto kind = [&](const Point<3>& place) {
      const Point<D> at = lattice_.in_space<D>(place);
      return side.gas_share(at) + (side.velocity[axis](at, 0.0) != 0 ? 4 : 0);
    };
    const int along[] = {(axis + 1) % 3, (axis + 2) % 3};
    Point<3> place{};
    place[axis] = end == End::low ? 0 : lattice_.cells[axis];
    for (int j = 0; j < lattice_.cells[along[1]]; ++j) {
      for (int i = 0; i < lattice_.cells[along[0]]; ++i) {
        place[along[0]] = i + 0.5;
        place[along[1]] = j + 0.5;
        const double own = kind(place);
        for (const int a : along) {
          Point<3> before = place;
          if (--before[a] > 0 && kind(before) != own) {
            cells_[a].insert(std::floor(place[a]));
            cells_[axis].insert(lesser(place[axis], lattice_.cells[axis] - 1));
          }
        }
      }
    }
  }

  /// With `guard` more cells on both sides.
  [[gnu::cold]] Needs needs(double guard) const {
    Needs needs;
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      for (const double cell : cells_[axis]) {
        if (needs[axis].empty() || needs[axis].back().high < cell - guard) {
          needs[axis].push_back({cell - guard, 0});
        }
        needs[axis].back().high = cell + 1 + guard;
      }
    }
    return needs;
  }

private:
  using Function = FunctionRef<double(const Point<3>&)>;
  using Test = FunctionRef<bool(const Point<3>&)>;

  struct Samples {
    double least = std::numeric_limits<double>::max();
    double greatest = -least;
    /// The greatest change between two neighbours along each axis.
    Point<3> change{};
  };

  /// At three points along each axis.
  [[gnu::cold]] Samples sample(Function shape, const Point<3>& low, const Point<3>& high) const {
    constexpr int strides[] = {1, 3, 9, 27};
    double values[27];
    Samples samples;
    for (int point = 0; point < strides[lattice_.dimension]; ++point) {
      values[point] = shape(per_axis<3>([&](int axis) {
        return low[axis] +
               (high[axis] - low[axis]) * static_cast<double>(point / strides[axis] % 3) / 2;
      }));
      samples.least = lesser(samples.least, values[point]);
      samples.greatest = greater(samples.greatest, values[point]);
      for (int axis = 0; axis < lattice_.dimension; ++axis) {
        if (point / strides[axis] % 3 > 0) {
          samples.change[axis] = greater(samples.change[axis],
                                         std::abs(values[point] - values[point - strides[axis]]));
        }
      }
    }
    return samples;
  }

  bool is_marked(int axis, double low, double high) const {
    return high - low <= static_cast<double>(cells_[axis].size()) &&
           std::distance(cells_[axis].lower_bound(low), cells_[axis].lower_bound(high)) ==
               static_cast<std::ptrdiff_t>(high - low);
  }

  /// Halves the box for as long as the surface may be in it, and may mark a new cell.
  [[gnu::cold]] void descend(Function shape, Test is_released, const Point<3>& low,
                             const Point<3>& high) {
    const Samples samples = sample(shape, low, high);
    const double spread = samples.greatest - samples.least;
    if (!(greater(samples.least, -samples.greatest) <= spread)) {
      return;
    }
    const Point<3> slope =
        per_axis<3>([&](int a) { return samples.change[a] / (high[a] - low[a]); });
    const double steepest = *std::ranges::max_element(slope);
    const bool released = is_released(low) && is_released(high) && is_released(0.5 * (low + high));
    const auto counts = [&](int a) { return slope[a] > (released ? 0.99 : 1e-9) * steepest; };
    int longest = -1;
    bool is_new = false;
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      is_new = is_new || (counts(axis) && !is_marked(axis, low[axis], high[axis]));
      if (samples.change[axis] > 1e-9 * spread &&
          high[axis] - low[axis] > (longest < 0 ? 1 : high[longest] - low[longest])) {
        longest = axis;
      }
    }
    if (is_new && longest >= 0) {
      Point<3> lower_high = high;
      Point<3> upper_low = low;
      lower_high[longest] = upper_low[longest] = std::floor((low[longest] + high[longest]) / 2);
      descend(shape, is_released, low, lower_high);
      descend(shape, is_released, upper_low, high);
    } else if (is_new && samples.least <= 0 && samples.greatest >= 0) {
      for (int axis = 0; axis < lattice_.dimension; ++axis) {
        if (counts(axis)) {
          cells_[axis].insert(low[axis]);
        }
      }
    }
  }

  Lattice lattice_;
  Vec<std::set<double>, 3> cells_;
};

} // namespace meniscus::detail
