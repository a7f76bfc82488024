#pragma once

#include <meniscus/grid/connected_sets.hpp>

#include <cstdint>

namespace meniscus::detail {

/// Numbers the cores of the gas: the sets of cells, each more than half gas, that touch by a face,
/// an edge or a corner.
template <GridPolicy G> class ConnectedCores {
  static constexpr int D = G::dimension;

public:
  explicit ConnectedCores(const G& grid) : sets_(grid, Touch::corner) {}

  /// Writes each core cell's number to `label`, which is -1 on entry, and returns their count.
  /// `gas` lists at least the core cells.
  int find(const CellField<G>& fraction, const CellList<D>& gas, Field<std::int32_t, D>& label) {
    for_each_in_order(gas, [f = fraction.read(), core = label.view()](Cell<D> cell) {
      core[cell] = f[cell] > 0.5 ? 0 : -1;
    });
    return sets_.find(gas, label);
  }

private:
  ConnectedSets<D> sets_;
};

} // namespace meniscus::detail
