#pragma once

#include <meniscus/core/error.hpp>

#include <cmath>
#include <concepts>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

/// The widths of the cells along one axis. Second order needs them to change smoothly.
class Spacing {
public:
  static constexpr int most_cells = 100'000'000;

  Spacing() = default;

  explicit Spacing(std::vector<double> widths) : widths_(std::move(widths)) {
    detail::require_within("the number of widths", static_cast<double>(widths_.size()), 1,
                           most_cells);
    for (std::size_t cell = 0; cell < widths_.size(); ++cell) {
      if (!std::isfinite(widths_[cell]) || widths_[cell] <= 0) {
        detail::require_positive(detail::message("the width of cell ", cell), widths_[cell]);
      }
    }
  }

  std::span<const double> widths() const { return widths_; }
  int cells() const { return static_cast<int>(widths_.size()); }
  double length() const { return std::accumulate(widths_.begin(), widths_.end(), 0.0); }

  Spacing reversed() const { return Spacing({widths_.rbegin(), widths_.rend()}); }

  /// One after the other.
  friend Spacing operator+(Spacing first, const Spacing& second) {
    first.widths_.insert(first.widths_.end(), second.widths_.begin(), second.widths_.end());
    return first;
  }

  /// With `count` more cells, which grow by one common factor so that all together are that long.
  Spacing extended(int count, double total_length) const {
    detail::require_within("the number of cells to add", count, 1, most_cells);
    const double room = room_up_to(total_length);
    double low = 1e-3;
    double high = 1e3;
    for (int halving = 0; halving < 70; ++halving) {
      const double growth = std::sqrt(low * high);
      (reach(count, growth) < room ? low : high) = growth;
    }
    std::vector<double> widths = widths_;
    for (int cell = 0; cell < count; ++cell) {
      widths.push_back(widths.back() * high);
    }
    const double scale =
        room * widths_.back() / std::accumulate(widths.begin() + cells(), widths.end(), 0.0);
    for (auto width = widths.begin() + cells(); width != widths.end(); ++width) {
      *width *= scale;
    }
    return Spacing(std::move(widths));
  }

  /// The same with the fewest cells that grow by at most that factor: a far field.
  Spacing grown_to(double total_length, double growth = 1.1) const {
    detail::require_within("the growth from cell to cell", growth, 1.001, 2);
    const double count =
        std::log1p(room_up_to(total_length) * (growth - 1) / growth) / std::log(growth);
    return extended(static_cast<int>(std::ceil(count)), total_length);
  }

  /// The length of `count` cells that each grow by that factor, in widths of the cell before them.
  static double reach(int count, double growth) {
    return growth == 1 ? count : growth * std::expm1(count * std::log(growth)) / (growth - 1);
  }

private:
  /// In widths of the last cell.
  double room_up_to(double total_length) const {
    if (widths_.empty() || !std::isfinite(total_length) || total_length <= length()) {
      throw InvalidInput(detail::message("the length to extend a spacing to is ", total_length,
                                         "; it must be finite and beyond that of its ", cells(),
                                         " cells, ", length()));
    }
    return (total_length - length()) / widths_.back();
  }

  std::vector<double> widths_;
};

/// Cells whose faces are at `place(s)`, for s in equal steps from 0 to 1. Only differences count.
template <std::invocable<double> Place> Spacing mapped_cells(int cells, const Place& place) {
  detail::require_within("the number of cells", cells, 1, Spacing::most_cells);
  std::vector<double> widths(cells);
  for (int cell = 0; cell < cells; ++cell) {
    widths[cell] = place((cell + 1.0) / cells) - place(static_cast<double>(cell) / cells);
  }
  return Spacing(std::move(widths));
}

inline Spacing equal_cells(int cells, double length) {
  detail::require_within("the number of cells", cells, 1, Spacing::most_cells);
  detail::require_positive("the length of the cells", length);
  return Spacing(std::vector<double>(cells, length / cells));
}

/// Cells that grow by a common factor. The spacing at the high end is `ratio` times that at the
/// low.
inline Spacing graded_cells(int cells, double length, double ratio) {
  detail::require_positive("the length of the cells", length);
  detail::require_positive("the ratio of the widths", ratio);
  return ratio == 1 ? equal_cells(cells, length) : mapped_cells(cells, [=](double s) {
    return length * std::expm1(s * std::log(ratio)) / (ratio - 1);
  });
}

/// Cells that are `ratio` times as wide in the middle as at both ends, by a hyperbolic tangent.
inline Spacing refined_ends(int cells, double length, double ratio) {
  detail::require_positive("the length of the cells", length);
  detail::require_within("the ratio of the widths", ratio, 1, 1e6);
  const double steepness = std::acosh(std::sqrt(ratio));
  return ratio == 1 ? equal_cells(cells, length) : mapped_cells(cells, [=](double s) {
    return length / 2 * std::tanh(steepness * (2 * s - 1)) / std::tanh(steepness);
  });
}

} // namespace meniscus
