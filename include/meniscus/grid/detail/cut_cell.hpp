#pragma once

// The share of a box that lies inside a shape. Lines along the axis nearest to the normal are cut
// exactly, by root finding; across them an adaptive Gauss rule runs between the places where the
// surface crosses the box's edges, so that every piece is smooth. A box in which the surface turns
// too much for that is halved along all axes first.

#include <meniscus/grid/shape.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>
#include <utility>

namespace meniscus::detail {

/// A rough share takes each piece by one Gauss rule, at a tenth of the cost in 3D.
enum class Quadrature { exact, rough };

template <int D> class CutCell {
public:
  CutCell(const Shape<D>& shape, const Point<D>& low, const Point<D>& high,
          Quadrature quadrature = Quadrature::exact)
      : shape_(shape), low_(low), width_(high - low), quadrature_(quadrature) {}

  double fraction(int halvings = 0) {
    const Point<D> centre = Point<D>::filled(0.5);
    const double middle = value(centre);
    const Point<D> slope = per_axis<D>([&](int axis) {
      return std::max(std::abs(value(moved(centre, axis, 0)) - middle),
                      std::abs(value(moved(centre, axis, 1)) - middle));
    });
    // Twice what the slopes can bridge: the margin is for curvature.
    if (std::abs(middle) > 2 * std::accumulate(slope.begin(), slope.end(), 0.0)) {
      return middle < 0 ? 1 : 0;
    }
    if (shape_.is_faceted()) {
      return by_planes();
    }
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(), [&](int a, int b) { return slope[a] > slope[b]; });
    const bool halve = halvings < most_halvings && !is_steep_along(order_[0]);
    const double share = halve ? mean_of_parts(halvings + 1) : measure<D - 1>(centre);
    return share < tolerance ? 0 : (share > 1 - tolerance ? 1 : share);
  }

private:
  static constexpr double tolerance = 1e-12;
  static constexpr int samples = 4;
  static constexpr int most_halvings = D == 1 ? 0 : 3;
  static constexpr int deepest = D == 3 ? 10 : 30;

  /// Places along a line, from 0 to 1.
  struct Breaks {
    std::array<double, 2 + 8 * samples> at{0, 1};
    int count = 2;

    void add(double place) {
      int slot = count++;
      for (; slot > 0 && at[slot - 1] > place; --slot) {
        at[slot] = at[slot - 1];
      }
      at[slot] = place;
    }
  };

  static Point<D> moved(Point<D> place, int axis, double coordinate) {
    place[axis] = coordinate;
    return place;
  }

  double value(const Point<D>& local) const {
    const Point<D> place = per_axis<D>([&](int a) { return low_[a] + local[a] * width_[a]; });
    const double result = shape_(place);
    if (std::isnan(result)) {
      throw InvalidInput(message("a shape's function is NaN at ", place, "; it must be a number"));
    }
    return result;
  }

  /// Whether the function rises, or falls, at a like rate along all of the box's edges on that
  /// axis.
  bool is_steep_along(int axis) const {
    const auto rise = [&](const Point<D>& line, double from) {
      return value(moved(line, axis, from + 0.25)) - value(moved(line, axis, from));
    };
    const double central = rise(Point<D>::filled(0.5), 0.375);
    for (int corner = 0; corner < 1 << D; ++corner) {
      const Point<D> place = corner_at(corner);
      if (rise(place, 0.75 * place[axis]) * central <= 0.4 * central * central) {
        return false;
      }
    }
    return true;
  }

  /// Takes the surface for a plane in each of a few parts of the box, and a plane's share for a
  /// ramp of the same variance.
  double by_planes() const {
    constexpr int parts = D == 3 ? 2 : 8;
    constexpr int strides[] = {1, parts + 1, square(parts + 1), (parts + 1) * square(parts + 1)};
    const auto index = [&](int node, int axis) { return node / strides[axis] % (parts + 1); };
    std::array<double, strides[D]> values{};
    for (int node = 0; node < strides[D]; ++node) {
      values[node] = value(per_axis<D>([&](int axis) { return 1.0 * index(node, axis) / parts; }));
    }
    double total = 0;
    for (int node = 0; node < strides[D]; ++node) {
      if (sum_over_axes<D>([&](int axis) { return index(node, axis) / parts; }) > 0) {
        continue;
      }
      double sum = 0;
      Point<D> rise{};
      for (int corner = 0; corner < 1 << D; ++corner) {
        const double at =
            values[node + sum_over_axes<D>([&](int a) { return (corner >> a & 1) * strides[a]; })];
        sum += at;
        rise = rise + 2 * at * (2 * corner_at(corner) - Point<D>::filled(1));
      }
      total += clamped(0.5 - sum / greater(norm(rise), 1e-300), 0.0, 1.0);
    }
    return total / std::pow(parts, D);
  }

  static Point<D> corner_at(int number) {
    return per_axis<D>([=](int axis) -> double { return (number >> axis) & 1; });
  }

  double mean_of_parts(int halvings) const {
    double total = 0;
    for (int corner = 0; corner < 1 << D; ++corner) {
      const Point<D> low =
          per_axis<D>([&](int a) { return low_[a] + corner_at(corner)[a] * width_[a] / 2; });
      total += CutCell(shape_, low, low + 0.5 * width_, quadrature_).fraction(halvings);
    }
    return total / (1 << D);
  }

  /// The Illinois method, between two places of opposite sign.
  double root(const Point<D>& line, int axis, double a, double at_a, double b, double at_b) const {
    for (int iteration = 0; iteration < 60 && at_a != 0 && at_b != 0; ++iteration) {
      const double next = (a * at_b - b * at_a) / (at_b - at_a);
      if (std::abs(next - b) < 1e-14) {
        return next;
      }
      const double at_next = value(moved(line, axis, next));
      if ((at_next < 0) != (at_b < 0)) {
        a = b;
        at_a = at_b;
      } else {
        at_a /= 2;
      }
      b = next;
      at_b = at_next;
    }
    return at_a == 0 ? a : b;
  }

  /// A golden-section search from `a` to `b` for a place where the sign is not that of `at_a`.
  std::optional<double> other_sign(const Point<D>& line, int axis, double a, double at_a,
                                   double b) const {
    const auto height = [&](double place) {
      return (at_a < 0 ? -1.0 : 1.0) * value(moved(line, axis, place));
    };
    constexpr double golden = std::numbers::phi - 1;
    double best = b + golden * (a - b);
    double lowest = height(best);
    while (lowest >= 0 && std::abs(b - a) > 1e-5) {
      const double next = a + golden * (b - a);
      const double at_next = height(next);
      if (at_next < lowest) {
        a = std::exchange(best, next);
        lowest = at_next;
      } else {
        b = std::exchange(a, next);
      }
    }
    return lowest < 0 ? std::optional(best) : std::nullopt;
  }

  void add_roots(const Point<D>& line, int axis, Breaks& breaks) const {
    constexpr double step = 1.0 / samples;
    const auto at =
        per_axis<samples + 1>([&](int k) { return value(moved(line, axis, k * step)); });
    for (int k = 0; k < samples; ++k) {
      const double a = k * step;
      const double b = a + step;
      if ((at[k] < 0) != (at[k + 1] < 0)) {
        breaks.add(root(line, axis, a, at[k], b, at[k + 1]));
        continue;
      }
      // A line that bends enough may cross the surface twice between two samples.
      const auto bend = [&](int middle) {
        const int m = std::clamp(middle, 1, samples - 1);
        return (at[k] < 0 ? -1.0 : 1.0) * (at[m - 1] - 2 * at[m] + at[m + 1]);
      };
      if (std::min(std::abs(at[k]), std::abs(at[k + 1])) < std::max(bend(k), bend(k + 1))) {
        if (const std::optional<double> dip = other_sign(line, axis, a, at[k], b)) {
          const double at_dip = value(moved(line, axis, *dip));
          breaks.add(root(line, axis, a, at[k], *dip, at_dip));
          breaks.add(root(line, axis, *dip, at_dip, b, at[k + 1]));
        }
      }
    }
  }

  /// The share inside of the line, square or cube through `place` along the first axes of `order_`.
  template <int Level> double measure(const Point<D>& place) const {
    const int axis = order_[Level];
    Breaks breaks;
    for (int edge = 0; edge < 1 << Level; ++edge) {
      Point<D> line = place;
      for (int inner = 0; inner < Level; ++inner) {
        line[order_[inner]] = (edge >> inner) & 1;
      }
      add_roots(line, axis, breaks);
    }
    double total = 0;
    for (int piece = 1; piece < breaks.count; ++piece) {
      const double a = breaks.at[piece - 1];
      const double b = breaks.at[piece];
      if constexpr (Level == 0) {
        total += value(moved(place, axis, (a + b) / 2)) < 0 ? b - a : 0;
      } else if (b > a) {
        const double coarse = gauss<Level>(place, a, b);
        total += quadrature_ == Quadrature::rough ? coarse : refined<Level>(place, a, b, coarse, 0);
      }
    }
    return total;
  }

  template <int Level> double gauss(const Point<D>& place, double a, double b) const {
    const auto at = [&](double node) {
      return measure<Level - 1>(moved(place, order_[Level], (a + b + node * (b - a)) / 2));
    };
    const double node = std::sqrt(0.6);
    return (b - a) * (5 * (at(-node) + at(node)) + 8 * at(0)) / 18;
  }

  template <int Level>
  double refined(const Point<D>& place, double a, double b, double coarse, int depth) const {
    const double middle = (a + b) / 2;
    const double left = gauss<Level>(place, a, middle);
    const double right = gauss<Level>(place, middle, b);
    // Halving gains a factor of 64 on smooth pieces.
    if (std::abs(left + right - coarse) < (D == 3 ? 1e-8 : 1e-10) || depth == deepest) {
      return left + right;
    }
    return refined<Level>(place, a, middle, left, depth + 1) +
           refined<Level>(place, middle, b, right, depth + 1);
  }

  const Shape<D>& shape_;
  Point<D> low_;
  Point<D> width_;
  Quadrature quadrature_;
  Vec<int, D> order_{};
};

} // namespace meniscus::detail
