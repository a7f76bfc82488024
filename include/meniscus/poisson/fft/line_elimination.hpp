#pragma once

#include <meniscus/grid/grid.hpp>
#include <meniscus/poisson/fft/line_basis.hpp>

#include <vector>

namespace meniscus::detail {

/// Solves -laplacian(p) + shift p = b along one axis of any spacing and geometry, for a panel of
/// lines with a shift each. Rows are weighted by their cell's volume over the mean. Each pivot is a
/// sum of positive terms, so a singular line ends in an exact zero.
class LineElimination {
public:
  using Lanes = Vec<double, panel_lines>;

  template <GridPolicy G>
  [[gnu::cold]] LineElimination(const G& grid, int axis) : periodic_(grid.periodic(axis)) {
    const auto metric = grid.metric();
    const int cells = grid.cells()[axis];
    double mean = 0;
    for (int i = 0; i <= cells; ++i) {
      const auto cell = (i - grid.first_cell()[axis]) * grid.layout().unit(axis);
      link_.push_back(double{metric.area(axis, cell)} * metric.inverse_distance(axis, cell));
      volume_.push_back(i < cells ? metric.volume(cell) : 0);
      mean += volume_.back() / cells;
    }
    for (int i = 0; i <= cells; ++i) {
      link_[i] /= mean;
      volume_[i] /= mean;
    }
    volume_.pop_back();
  }

  void set_ends(const LineEnds& ends) {
    low_ground_ = ends.low_fixed ? 2 * link_.front() : 0;
    high_ground_ = ends.high_fixed ? 2 * link_.back() : 0;
  }

  /// `spare` and `second_spare` are overwritten.
  void solve(const Lanes& shift, Panel& values, Panel& spare, Panel& second_spare) const {
    if (periodic_ && length() > 1) {
      solve_ring(shift, values.data(), spare.data(), second_spare.data());
    } else {
      solve_chain(shift, values.data(), spare.data());
    }
  }

  /// Gives the first line zero mean: as a right-hand side, which is weighted, or as a solution.
  void remove_mean(Panel& values, bool weighted) const {
    double total = 0;
    for (std::ptrdiff_t i = 0; i < length(); ++i) {
      total += values[i * panel_lines] * (weighted ? 1 : volume_[i]);
    }
    for (std::ptrdiff_t i = 0; i < length(); ++i) {
      values[i * panel_lines] -=
          total / static_cast<double>(length()) * (weighted ? volume_[i] : 1);
    }
  }

private:
  std::ptrdiff_t length() const { return std::ssize(volume_); }

  /// Zero for the mode that a singular problem leaves free.
  static double inverse(double pivot) { return (pivot > 0 ? 1 : 0) / (pivot > 0 ? pivot : 1); }

  /// Thomas's algorithm.
  void solve_chain(const Lanes shift, double* __restrict values, double* __restrict shares) const {
    Lanes ground = Lanes::filled(low_ground_);
    Lanes carried{};
    for (std::ptrdiff_t i = 0; i < length(); ++i) {
      const double ahead = i + 1 < length() ? link_[i + 1] : high_ground_;
      const double volume = volume_[i];
#pragma GCC unroll 1
      for (int line = 0; line < panel_lines; ++line) {
        const std::ptrdiff_t place = i * panel_lines + line;
        const double own = ground[line] + volume * shift[line];
        const double factor = inverse(own + ahead);
        values[place] = factor * (values[place] + carried[line]);
        shares[place] = factor * ahead;
        carried[line] = ahead * values[place];
        ground[line] = own * shares[place];
      }
    }
    for (std::ptrdiff_t row = (length() - 2) * panel_lines; row >= 0; row -= panel_lines) {
#pragma GCC unroll 1
      for (int line = 0; line < panel_lines; ++line) {
        values[row + line] += shares[row + line] * values[row + panel_lines + line];
      }
    }
  }

  /// The same, where each cell in turn also inherits a link to the last.
  void solve_ring(const Lanes shift, double* __restrict values, double* __restrict shares,
                  double* __restrict far_shares) const {
    const std::ptrdiff_t last = length() - 1;
    Lanes far = Lanes::filled(link_.front());
    Lanes ground{};
    Lanes carried{};
    Lanes last_ground{};
    Lanes last_value{};
    for (std::ptrdiff_t i = 0; i < last; ++i) {
      const double ahead = link_[i + 1];
      const double volume = volume_[i];
#pragma GCC unroll 1
      for (int line = 0; line < panel_lines; ++line) {
        const std::ptrdiff_t place = i * panel_lines + line;
        const double own = ground[line] + volume * shift[line];
        const double factor = 1 / (own + ahead + far[line]);
        values[place] = factor * (values[place] + carried[line]);
        shares[place] = factor * ahead;
        far_shares[place] = factor * far[line];
        carried[line] = ahead * values[place];
        ground[line] = own * shares[place];
        last_value[line] += far[line] * values[place];
        last_ground[line] += own * far_shares[place];
        // It fades geometrically, and subnormal numbers are slow.
        far[line] = ahead * (far_shares[place] > 1e-30 ? far_shares[place] : 0);
      }
    }
    for (int line = 0; line < panel_lines; ++line) {
      double& value = values[last * panel_lines + line];
      value = last_value[line] =
          (value + carried[line] + last_value[line]) *
          inverse(ground[line] + last_ground[line] + volume_[last] * shift[line]);
    }
    for (std::ptrdiff_t row = (last - 1) * panel_lines; row >= 0; row -= panel_lines) {
#pragma GCC unroll 1
      for (int line = 0; line < panel_lines; ++line) {
        values[row + line] += shares[row + line] * values[row + panel_lines + line] +
                              far_shares[row + line] * last_value[line];
      }
    }
  }

  /// The conductance of each face.
  std::vector<double> link_;
  std::vector<double> volume_;
  double low_ground_ = 0;
  double high_ground_ = 0;
  bool periodic_;
};

} // namespace meniscus::detail
