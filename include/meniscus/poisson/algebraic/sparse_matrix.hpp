#pragma once

// Compressed rows that keep their memory from one set-up to the next, which Eigen's products do
// not.

#include <meniscus/core/loop.hpp>

#include <cstddef>
#include <span>
#include <vector>

namespace meniscus::detail {

class SparseMatrix {
public:
  struct Entry {
    int column;
    double value;
  };

  int rows() const { return static_cast<int>(start_.size()) - 1; }
  int columns() const { return static_cast<int>(place_.size()); }

  std::span<const Entry> operator[](int row) const {
    return {entries_.data() + start_[row], entries_.data() + start_[row + 1]};
  }

  /// Starts afresh. Rows are then written in order, by `add` and `end_row`.
  [[gnu::noinline]] void reset(int columns) {
    entries_.clear();
    start_.assign(1, 0);
    place_.assign(static_cast<std::size_t>(columns), -1);
  }

  void widen(int columns) { place_.resize(static_cast<std::size_t>(columns), -1); }

  void add(int column, double value) {
    if (place_[column] >= start_.back()) {
      entries_[place_[column]].value += value;
    } else {
      place_[column] = static_cast<std::ptrdiff_t>(entries_.size());
      entries_.push_back({column, value});
    }
  }

  void end_row() { start_.push_back(static_cast<std::ptrdiff_t>(entries_.size())); }

  double row_times(int row, const std::vector<double>& x) const {
    double total = 0;
    for (const Entry& entry : (*this)[row]) {
      MENISCUS_SCALAR_ITERATION;
      total += entry.value * x[entry.column];
    }
    return total;
  }

  double diagonal(int row) const {
    for (const Entry& entry : (*this)[row]) {
      if (entry.column == row) {
        return entry.value;
      }
    }
    return 0;
  }

  [[gnu::noinline]] void assign_product(const SparseMatrix& left, const SparseMatrix& right) {
    reset(right.columns());
    for (int row = 0; row < left.rows(); ++row) {
      for (const Entry& first : left[row]) {
        for (const Entry& second : right[first.column]) {
          add(second.column, first.value * second.value);
        }
      }
      end_row();
    }
  }

  [[gnu::noinline]] void assign_transpose(const SparseMatrix& other) {
    place_.assign(static_cast<std::size_t>(other.rows()), -1);
    entries_.resize(other.entries_.size());
    start_.assign(static_cast<std::size_t>(other.columns()) + 2, 0);
    for (const Entry& entry : other.entries_) {
      ++start_[entry.column + 2];
    }
    for (std::size_t row = 2; row < start_.size(); ++row) {
      start_[row] += start_[row - 1];
    }
    for (int row = 0; row < other.rows(); ++row) {
      for (const Entry& entry : other[row]) {
        entries_[start_[entry.column + 1]++] = {row, entry.value};
      }
    }
    start_.pop_back();
  }

private:
  std::vector<Entry> entries_;
  std::vector<std::ptrdiff_t> start_{0};
  /// Where each column was last written.
  std::vector<std::ptrdiff_t> place_;
};

} // namespace meniscus::detail
