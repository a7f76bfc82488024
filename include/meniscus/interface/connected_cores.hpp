#pragma once

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/neighbourhood.hpp>

#include <cstdint>
#include <vector>

namespace meniscus::detail {

/// Numbers the cores of the gas: the sets of cells, each more than half gas, that touch by a face,
/// an edge or a corner, across periodic sides too.
template <GridPolicy G> class ConnectedCores {
  static constexpr int D = G::dimension;

public:
  explicit ConnectedCores(const G& grid) : grid_(grid) {}

  /// Writes each core cell's number to `label`, which is -1 on entry, and returns their count.
  /// `gas` lists at least the core cells.
  int find(const CellField<G>& fraction, const CellList<D>& gas, Field<std::int32_t, D>& label) {
    root_.clear();
    std::ptrdiff_t run_end = 0;
    // Each run of core cells along x starts as a set of its own.
    for_each_in_order(gas, [&](Cell<D> cell) {
      if (fraction[cell] > 0.5) {
        if (root_.empty() || cell.offset != run_end) {
          root_.push_back(static_cast<int>(root_.size()));
        }
        label[cell] = root_.back();
        run_end = cell.offset + 1;
      }
    });
    fill_halo(grid_, label, {.width = 1});
    join_neighbours(gas, label.read());
    int count = 0;
    for (std::size_t run = 0; run < root_.size(); ++run) {
      // A root precedes its set, so it has its final number by now.
      root_[run] = root_[run] == static_cast<int>(run) ? count++ : root_[root_[run]];
    }
    for_each(gas, [number = root_.data(), core = label.view()](Cell<D> cell) {
      core[cell] = core[cell] < 0 ? -1 : number[core[cell]];
    });
    return count;
  }

private:
  void join_neighbours(const CellList<D>& gas, View<const std::int32_t, D> run) {
    const Layout<D>& layout = grid_.layout();
    const Cell<D> next = layout.unit(0);
    for_each_in_order(gas, [&](Cell<D> cell) {
      // Two runs that touch do so at an end of one of them, or at a periodic side.
      const bool inside =
          run[cell - next] == run[cell] && run[cell + next] == run[cell] && cell.index[0] > 0;
      if (run[cell] >= 0 && !inside) {
        for_each_neighbour<1>(layout, cell, [&](Cell<D> other) {
          if (run[other] >= 0) {
            const int a = root_of(run[cell]);
            const int b = root_of(run[other]);
            root_[greater(a, b)] = lesser(a, b);
          }
        });
      }
    });
  }

  int root_of(int run) {
    while (root_[run] != run) {
      root_[run] = root_[root_[run]];
      run = root_[run];
    }
    return run;
  }

  G grid_;
  std::vector<int> root_;
};

} // namespace meniscus::detail
