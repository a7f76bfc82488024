#pragma once

// For a sharp temperature each cell belongs to one phase: the one that fills more than half of it.
// Near the interface a cell also has a ghost value, that of the other phase continued into it.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/halo.hpp>

#include <cstdlib>

namespace meniscus::detail {

template <GridPolicy G> class PhaseLayers {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  static constexpr int depth = 4;

public:
  explicit PhaseLayers(const G& grid)
      : grid_(grid), layer_(grid),
        lists_(per_axis<depth>([&](int) { return CellList<D>(grid.layout()); })) {}

  /// Positive in the gas and negative in the liquid: 1 beside the other phase, 2 behind that, ...
  /// It is zero in solids.
  const CellField<G>& layer() const { return layer_; }

  /// The cells beside the other phase.
  const CellList<D>& border() const { return lists_[0]; }

  void update(const CellField<G>& fraction) {
    const auto layer = layer_.view();
    const auto metric = grid_.metric();
    constexpr T far = depth + 1;
    for_each(grid_.interior().grown(halo_width),
             [=, f = fraction.read()](Cell<D> c) { layer[c] = f[c] > T{0.5} ? far : -far; });
    if (!grid_.solids().empty()) {
      grid_.solids().fill(layer_, 0);
      fill_halo(grid_, layer_);
    }
    for (int k = 0; k < depth; ++k) {
      const T behind = k == 0 ? -far : static_cast<T>(k);
      lists_[k].select(grid_.interior(), [=](Cell<D> c) {
        const T wanted = layer[c] > 0 ? behind : -behind;
        const int found = sum_over_axes<D>([&](int a) {
          return int{layer[c - metric.unit(a)] == wanted} +
                 int{layer[c + metric.unit(a)] == wanted};
        });
        return (found & -int{std::abs(layer[c]) == far}) != 0;
      });
      for_each(lists_[k],
               [=](Cell<D> c) { layer[c] = static_cast<T>(layer[c] > 0 ? k + 1 : -k - 1); });
      fill_halo(grid_, layer_, {.width = 1});
    }
  }

  /// Makes `ghost` from `field`, which needs one layer of halo. Far from the interface they agree.
  void extend(const CellField<G>& field, CellField<G>& ghost) const {
    const auto layer = layer_.read();
    const auto metric = grid_.metric();
    const auto out = ghost.view();
    for_each(grid_.interior(), [=, in = field.read()](Cell<D> c) { out[c] = in[c]; });
    for (int k = 0; k < depth; ++k) {
      for_each(
          lists_[k],
          [=, from = k == 0 ? field.read() : ghost.read()](Cell<D> c) {
            const T wanted = k == 0 ? -layer[c] : layer[c] - (layer[c] > 0 ? 1 : -1);
            T total = 0;
            T count = 0;
            for_each_axis<D>([&](int a) {
              for (const Cell<D> other : {c - metric.unit(a), c + metric.unit(a)}) {
                if (layer[other] == wanted) {
                  total += from[other];
                  ++count;
                }
              }
            });
            out[c] = total / count;
          },
          4);
      fill_halo(grid_, ghost, {.width = k + 1 < depth ? 1 : halo_width});
    }
  }

  /// Makes `gas` the gas's value of `field` in every cell, halo included.
  void extend_gas(const CellField<G>& field, CellField<G>& gas) const {
    extend(field, gas);
    for_each(grid_.interior().grown(1),
             [layer = layer_.read(), in = field.read(), out = gas.view()](Cell<D> c) {
               const T own = in[c];
               const T ghost = out[c];
               out[c] = layer[c] > 0 ? own : ghost;
             });
  }

  /// The share of a border cell's volume that its temperature stands for: it gives its minority to
  /// its neighbours of the other phase, and takes theirs. So each phase keeps its heat capacity.
  T own_volume(View<const T, D> f, Cell<D> cell) const {
    T volume = greater(f[cell], 1 - f[cell]);
    for_each_gift(f, cell, [&](Cell<D> /*giver*/, T part) { volume += part; });
    return volume;
  }

  /// Calls `visit(neighbour, share of a cell)` for each part of `own_volume` that lies in a
  /// neighbour.
  void for_each_gift(View<const T, D> f, Cell<D> cell,
                     std::invocable<Cell<D>, T> auto&& visit) const {
    for_each_across(f, cell, [&](Cell<D> giver) {
      T takers = 0;
      for_each_across(f, giver, [&](Cell<D> /*taker*/) { ++takers; });
      const T size = G::is_uniform ? 1 : grid_.metric().volume(giver) / grid_.metric().volume(cell);
      visit(giver, size * lesser(f[giver], 1 - f[giver]) / takers);
    });
  }

private:
  void for_each_across(View<const T, D> f, Cell<D> cell,
                       std::invocable<Cell<D>> auto&& visit) const {
    for_each_axis<D>([&](int a) {
      for (const Cell<D> other : {cell - grid_.layout().unit(a), cell + grid_.layout().unit(a)}) {
        if ((f[other] > T{0.5}) != (f[cell] > T{0.5}) && layer_[other] != 0) {
          visit(other);
        }
      }
    });
  }

  G grid_;
  CellField<G> layer_;
  Vec<CellList<D>, depth> lists_;
};

} // namespace meniscus::detail
