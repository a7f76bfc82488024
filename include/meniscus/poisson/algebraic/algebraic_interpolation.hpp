#pragma once

// Classical algebraic coarsening. The coarse nodes are a greedy independent set in the graph of
// strong links, so every bubble keeps some, however small it is and however thin the film around
// it. A strong neighbour that is not coarse itself is replaced by its own coarse neighbours.

#include <meniscus/poisson/algebraic/sparse_matrix.hpp>

#include <algorithm>
#include <vector>

namespace meniscus::detail {

class AlgebraicInterpolation {
public:
  static constexpr std::size_t most_sources = 4;

  /// Columns beyond the rows are other blocks' nodes, from which nothing is interpolated.
  [[gnu::noinline]] void operator()(const SparseMatrix& matrix, SparseMatrix& interpolation) {
    find_strong_links(matrix);
    interpolation.reset(choose_coarse_nodes());
    slot_.assign(static_cast<std::size_t>(matrix.columns()), -1);
    for (int node = 0; node < matrix.rows(); ++node) {
      if (coarse_[node] >= 0) {
        interpolation.add(coarse_[node], 1);
      } else {
        find_sources(node);
        write_row(weigh_sources(matrix, node), interpolation);
      }
      interpolation.end_row();
    }
  }

private:
  using Entry = SparseMatrix::Entry;
  static constexpr int undecided = -1;
  static constexpr int fine = -2;

  void find_strong_links(const SparseMatrix& matrix) {
    strong_.reset(matrix.rows());
    coarse_.assign(static_cast<std::size_t>(matrix.rows()), fine);
    for (int node = 0; node < matrix.rows(); ++node) {
      double strongest = 0;
      double row_sum = 0;
      for (const auto& [other, value] : matrix[node]) {
        strongest = std::max(strongest, -value);
        row_sum += value;
      }
      // The sweeps alone settle a node that the ground dominates.
      const double threshold = row_sum > 10 * strongest ? strongest : 0.25 * strongest;
      for (const auto& [other, value] : matrix[node]) {
        coarse_[node] = -value > threshold ? undecided : coarse_[node];
        if (-value > threshold && other < matrix.rows()) {
          strong_.add(other, value);
        }
      }
      strong_.end_row();
    }
    dependants_.assign_transpose(strong_);
  }

  /// Takes next the node on which most depend, counting the fine ones twice. Returns how many it
  /// took.
  int choose_coarse_nodes() {
    const int nodes = strong_.rows();
    measure_.resize(coarse_.size());
    top_ = -1;
    for (int node = nodes - 1; node >= 0; --node) {
      if (coarse_[node] == undecided) {
        enqueue(node, static_cast<int>(dependants_[node].size()));
      }
    }
    while (top_ >= 0) {
      if (queues_[top_].empty()) {
        --top_;
        continue;
      }
      const int node = queues_[top_].back();
      queues_[top_].pop_back();
      if (coarse_[node] == undecided) {
        make_coarse(node);
      }
    }
    int count = 0;
    for (int& number : coarse_) {
      number = number >= 0 ? count++ : fine;
    }
    return count;
  }

  void make_coarse(int node) {
    coarse_[node] = 0;
    for (const Entry& dependant : dependants_[node]) {
      if (coarse_[dependant.column] != undecided) {
        continue;
      }
      coarse_[dependant.column] = fine;
      for (const Entry& source : strong_[dependant.column]) {
        if (coarse_[source.column] == undecided) {
          enqueue(source.column, measure_[source.column] + 1);
        }
      }
    }
  }

  [[gnu::noinline]] void enqueue(int node, int measure) {
    measure_[node] = measure;
    top_ = std::max(top_, measure);
    queues_.resize(std::max(queues_.size(), static_cast<std::size_t>(measure) + 1));
    queues_[measure].push_back(node);
  }

  /// Lists the coarse nodes within two strong links.
  void find_sources(int node) {
    sources_.clear();
    const auto take = [&](int source) {
      if (coarse_[source] >= 0 && slot_[source] < 0) {
        slot_[source] = static_cast<int>(sources_.size());
        sources_.push_back({source, 0});
      }
    };
    for (const Entry& near : strong_[node]) {
      take(near.column);
      if (coarse_[near.column] < 0) {
        slot_[near.column] = fine;
        for (const Entry& far : strong_[near.column]) {
          take(far.column);
        }
      }
    }
  }

  /// Moves each of the node's links to the sources or to its diagonal, which it returns.
  double weigh_sources(const SparseMatrix& matrix, int node) {
    double diagonal = 0;
    for (const auto& [other, value] : matrix[node]) {
      if (slot_[other] >= 0) {
        sources_[slot_[other]].value += value;
      } else if (slot_[other] == fine) {
        slot_[other] = -1;
        diagonal += distribute(matrix, node, other, value);
      } else {
        diagonal += value;
      }
    }
    return diagonal;
  }

  /// Shares a link to a fine neighbour as that neighbour's own links do. Returns the node's share.
  double distribute(const SparseMatrix& matrix, int node, int neighbour, double link) {
    double total = 0;
    for (const auto& [other, value] : matrix[neighbour]) {
      total += value < 0 && (other == node || slot_[other] >= 0) ? value : 0;
    }
    double own = link;
    for (const auto& [other, value] : matrix[neighbour]) {
      if (value < 0 && slot_[other] >= 0) {
        sources_[slot_[other]].value += link * value / total;
        own -= link * value / total;
      }
    }
    return own;
  }

  /// Keeps the largest weights, scaled to the sum of all.
  void write_row(double diagonal, SparseMatrix& interpolation) {
    double total = 0;
    for (const Entry& source : sources_) {
      slot_[source.column] = -1;
      total += source.value;
    }
    double kept = 0;
    std::size_t count = 0;
    for (; count < std::min(most_sources, sources_.size()); ++count) {
      const auto next = sources_.begin() + static_cast<std::ptrdiff_t>(count);
      std::iter_swap(
          next, std::min_element(next, sources_.end(),
                                 [](const Entry& a, const Entry& b) { return a.value < b.value; }));
      if (!(next->value < 0.1 * sources_.front().value)) {
        break;
      }
      kept += next->value;
    }
    const double sum = diagonal > -total ? -total / diagonal : 1;
    for (std::size_t k = 0; k < count; ++k) {
      interpolation.add(coarse_[sources_[k].column], sum * sources_[k].value / kept);
    }
  }

  SparseMatrix strong_;
  SparseMatrix dependants_;
  /// Each node's number on the next level, or `fine`.
  std::vector<int> coarse_;
  std::vector<int> measure_;
  /// The nodes by their worth, with stale entries left in.
  std::vector<std::vector<int>> queues_;
  int top_ = -1;
  std::vector<Entry> sources_;
  /// A source's place in `sources_`, `fine` for a strong fine neighbour, or else -1.
  std::vector<int> slot_;
};

} // namespace meniscus::detail
