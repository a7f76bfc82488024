#pragma once

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/partition.hpp>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// What two cells must share to be connected.
enum class Touch { face, corner };

/// Numbers the connected sets of marked cells, across blocks and periodic sides. The numbers follow
/// the sets' first cells in the whole grid, so they do not depend on the blocks.
template <int D> class ConnectedSets {
public:
  [[gnu::cold]] ConnectedSets(const Partition<D>& partition, Touch touch) : partition_(partition) {
    const IndexBox<D> around{Vec<int, D>::filled(-1), Vec<int, D>::filled(2),
                             partition.layout().stride()};
    for_each_in_order(around, [&](Cell<D> step) {
      const int axes = dot(step.index, step.index);
      if (axes == 1 || (axes > 1 && touch == Touch::corner)) {
        steps_.push_back(step);
      }
    });
  }

  /// `label` is 0 in the marked cells, which `cells` lists among others, and -1 elsewhere. It gets
  /// their numbers, and the count is returned. Its halo is left with no meaning.
  [[gnu::cold]] int find(const CellList<D>& cells, Field<std::int32_t, D>& label) {
    find_runs(cells, label.view());
    int count = renumber(cells, label.view(), false);
    bool divided = partition_.communicator().size() > 1;
    for (int axis = 0; axis < D; ++axis) {
      divided = divided || partition_.periodic(axis);
    }
    if (divided) {
      count = join_blocks(cells, label);
    }
    return count;
  }

private:
  using Labels = View<std::int32_t, D>;

  /// Each run of marked cells along x starts as a set, and joins those that it touches.
  void find_runs(const CellList<D>& cells, Labels run) {
    root_.clear();
    first_.clear();
    std::ptrdiff_t run_end = 0;
    for_each_in_order(cells, [&](Cell<D> cell) {
      if (run[cell] >= 0) {
        if (root_.empty() || cell.offset != run_end) {
          root_.push_back(static_cast<int>(root_.size()));
          first_.push_back(partition_.global_number(cell));
        }
        run[cell] = root_.back();
        run_end = cell.offset + 1;
      }
    });
    const IndexBox<D> block = partition_.interior();
    for_each_in_order(cells, [&](Cell<D> cell) {
      // Two runs that touch do so at an end of one of them.
      if (run[cell] >= 0 && (run[along_row(cell, -1)] != run[cell] || cell.index[0] == 0 ||
                             run[along_row(cell, 1)] != run[cell])) {
        for (const Cell<D> step : steps_) {
          if (run[cell + step] >= 0 && block.contains((cell + step).index)) {
            join(run[cell], run[cell + step]);
          }
        }
      }
    });
  }

  [[gnu::noinline]] int join_blocks(const CellList<D>& cells, Field<std::int32_t, D>& field) {
    const Labels label = field.view();
    const auto offset = static_cast<int>(partition_.communicator().gather(first_, all_first_));
    std::swap(first_, all_first_);
    for_each_in_order(cells, [&](Cell<D> cell) { label[cell] += label[cell] >= 0 ? offset : 0; });
    fill_halo(partition_, field, {.width = 1});
    const IndexBox<D> inner = partition_.interior().grown(-1);
    pairs_.clear();
    for_each_in_order(cells, [&](Cell<D> cell) {
      for (std::size_t k = 0; label[cell] >= 0 && !inner.contains(cell.index) && k < steps_.size();
           ++k) {
        const Vec<int, 2> pair{label[cell], label[cell + steps_[k]]};
        if (pair[1] > pair[0] && std::find(pairs_.begin(), pairs_.end(), pair) == pairs_.end()) {
          pairs_.push_back(pair);
        }
      }
    });
    partition_.communicator().gather(pairs_, all_pairs_);
    root_.resize(first_.size());
    std::iota(root_.begin(), root_.end(), 0);
    for (const Vec<int, 2>& pair : all_pairs_) {
      join(pair[0], pair[1]);
    }
    return renumber(cells, label, partition_.communicator().size() > 1);
  }

  /// Numbers the roots, which become the only sets, and relabels the cells.
  int renumber(const CellList<D>& cells, Labels label, bool unordered) {
    all_first_.clear();
    for (int set = 0; set < std::ssize(root_); ++set) {
      root_[set] = root_of(set);
      if (root_[set] == set) {
        all_first_.push_back(first_[set]);
      }
    }
    if (unordered) {
      std::sort(all_first_.begin(), all_first_.end());
    }
    for (int& root : root_) {
      root = static_cast<int>(std::lower_bound(all_first_.begin(), all_first_.end(), first_[root]) -
                              all_first_.begin());
    }
    for_each_in_order(cells, [&](Cell<D> c) { label[c] = label[c] < 0 ? -1 : root_[label[c]]; });
    first_ = all_first_;
    return static_cast<int>(first_.size());
  }

  void join(int a, int b) {
    a = root_of(a);
    b = root_of(b);
    root_[first_[a] < first_[b] ? b : a] = first_[a] < first_[b] ? a : b;
  }

  int root_of(int set) {
    while (root_[set] != set) {
      root_[set] = root_[root_[set]];
      set = root_[set];
    }
    return set;
  }

  Partition<D> partition_;
  std::vector<Cell<D>> steps_;
  std::vector<int> root_;
  /// The number in the whole grid of each set's first cell.
  std::vector<std::int64_t> first_;
  std::vector<std::int64_t> all_first_;
  std::vector<Vec<int, 2>> pairs_;
  std::vector<Vec<int, 2>> all_pairs_;
};

} // namespace meniscus::detail
