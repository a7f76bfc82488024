#pragma once

#include <meniscus/core/cell_list.hpp>
#include <meniscus/poisson/problem.hpp>

#include <span>
#include <vector>

namespace meniscus::detail {

/// The cells of a region term as runs along x with one label each. Work on all regions together
/// is then one vectorised pass over their cells, however many regions there are.
template <GridPolicy G> class RegionRuns {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] explicit RegionRuns(const G& grid) : grid_(grid), starts_(grid.layout()) {
    runs_.reserve(static_cast<std::size_t>(4 * grid.interior().rows()));
    partial_.reserve(runs_.capacity());
  }

  /// The number of regions.
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  void clear() {
    runs_.clear();
    size_ = 0;
    cells_ = 0;
  }

  [[gnu::noinline]] void assign(const RegionTerm<G>& term) {
    clear();
    size_ = term.strength.size();
    weight_ = term.weight->read();
    const auto label = term.label->read();
    starts_.select(grid_.interior(), [=](Cell<D> c) {
      return int{c.index[0] == 0} + int{label[c] != label[along_row(c, -1)]} > 0;
    });
    for (std::ptrdiff_t item = 0; item < starts_.size(); ++item) {
      const Cell<D> start = starts_[item];
      if (label[start] >= 0) {
        const int next = item + 1 < starts_.size() ? starts_[item + 1].index[0] : 0;
        const int length = (next > 0 ? next : grid_.layout().cells()[0]) - start.index[0];
        runs_.push_back({start, length, label[start]});
        cells_ += length;
      }
    }
    partial_.resize(runs_.size());
  }

  /// Sets `totals` to the sum of weight times `value(cell)` over each region.
  template <Kernel<D> Value> void sum(const Value& value, std::vector<double>& totals) {
    share(std::ssize(runs_), cells_, [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      for (std::ptrdiff_t item = first; item < last; ++item) {
        partial_[item] = sum_run(runs_[item], weight_, value);
      }
    });
    totals.assign(size_, 0);
    for (std::size_t item = 0; item < runs_.size(); ++item) {
      totals[runs_[item].region] += partial_[item];
    }
    grid_.communicator().sum(totals);
  }

  /// Runs `body(cell, weight times the amount of its region)` over all regions.
  template <std::invocable<Cell<D>, T> Body>
  void spread(std::span<const double> amounts, const Body& body) const {
    share(std::ssize(runs_), cells_, [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      const Body local = body;
      const View<const T, D> weight = weight_;
      for (std::ptrdiff_t item = first; item < last; ++item) {
        const Run run = runs_[item];
        const auto amount = static_cast<T>(amounts[run.region]);
        MENISCUS_INDEPENDENT_ITERATIONS
        for (int i = 0; i < run.length; ++i) {
          const Cell<D> cell = along_row(run.start, i);
          local(cell, amount * weight[cell]);
        }
      }
    });
  }

private:
  struct Run {
    Cell<D> start;
    int length;
    int region;
  };

  template <Kernel<D> Value>
  static double sum_run(const Run run, const View<const T, D> weight, const Value value) {
    // Each place in a stretch has its own accumulator, so the loop vectorises in a fixed order.
    constexpr int lanes = 8;
    const auto term = [&](int i) {
      const Cell<D> cell = along_row(run.start, i);
      return double{weight[cell]} * value(cell);
    };
    double lane[lanes]{};
    int done = 0;
    for (; done + lanes <= run.length; done += lanes) {
#pragma GCC unroll 1
      for (int i = 0; i < lanes; ++i) {
        lane[i] += term(done + i);
      }
    }
    double rest = 0;
    for (; done < run.length; ++done) {
      rest += term(done);
    }
    return rest + (((lane[0] + lane[4]) + (lane[2] + lane[6])) +
                   ((lane[1] + lane[5]) + (lane[3] + lane[7])));
  }

  G grid_;
  CellList<D> starts_;
  std::vector<Run> runs_;
  std::vector<double> partial_;
  View<const T, D> weight_;
  std::size_t size_ = 0;
  std::ptrdiff_t cells_ = 0;
};

} // namespace meniscus::detail
