#pragma once

// The cells that the interface cuts at the start. The flow gives each cell the fluid at its centre.
// A cut cell then gets its share of the other fluid, in the mean state of the neighbours that hold
// that one. A staircase would have the wrong volume, and seed ripples of its own.

#include <meniscus/compressible/detail/relaxation.hpp>
#include <meniscus/compressible/scheme.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/halo.hpp>

#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class CutCells {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  CutCells(const G& grid, const Relaxation& relaxation)
      : grid_(grid), relaxation_(relaxation), cover_(grid) {}

  [[gnu::cold]] void paint(const Shape<D>& shape, Phase phase) {
    for (const auto& [cell, share] : covered_cells(grid_, shape)) {
      cover_[cell] = phase == Phase::gas ? greater(cover_[cell], static_cast<T>(share))
                                         : lesser(cover_[cell], static_cast<T>(1 - share));
    }
  }

  /// After a checkpoint is loaded, no cell has a whole state to return to.
  void forget() {
    whole_.clear();
    cover_.fill(0);
  }

  [[gnu::cold]] void uncut(CompressibleFields<G>& fields) {
    for (const Contents& whole : whole_) {
      fields.set(whole.cell, whole.state);
      fields.fraction[whole.cell] = whole.fraction;
    }
    whole_.clear();
  }

  [[gnu::cold]] void cut(CompressibleFields<G>& fields, CellField<G>& mass_fraction,
                         CellField<G>& gap) {
    for (CellField<G>* const field : {&fields.density, &fields.pressure, &fields.fraction}) {
      fill_halo(grid_, *field);
    }
    for (CellField<G>& component : fields.velocity) {
      fill_halo(grid_, component);
    }
    std::vector<FluidState<D>> mixtures;
    for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
      constexpr double sliver = 1e-6;
      if (cover_[cell] < sliver || cover_[cell] > 1 - sliver) {
        return;
      }
      const FluidState<D> own = fields.at(cell);
      if (const FluidState<D> other = other_fluid(fields, cell); other.density > 0) {
        const FluidState<D>& gas = fields.fraction[cell] > 0 ? own : other;
        const FluidState<D>& liquid = fields.fraction[cell] > 0 ? other : own;
        const double share = cover_[cell];
        const double density = (1 - share) * liquid.density + share * gas.density;
        const double by_mass = share * gas.density / density;
        const MixedState both = relaxation_.heated(share, {liquid.pressure, gas.pressure}, 0);
        mixtures.push_back(
            {density, liquid.velocity + by_mass * (gas.velocity - liquid.velocity), both.pressure});
        mass_fraction[cell] = static_cast<T>(by_mass);
        gap[cell] = static_cast<T>(both.gap);
        whole_.push_back({cell, own, fields.fraction[cell]});
      }
    });
    for (std::size_t item = 0; item < whole_.size(); ++item) {
      fields.set(whole_[item].cell, mixtures[item]);
      fields.fraction[whole_[item].cell] = cover_[whole_[item].cell];
    }
  }

private:
  struct Contents {
    Cell<D> cell;
    FluidState<D> state;
    T fraction;
  };

  /// Its density is zero if no neighbour holds it.
  FluidState<D> other_fluid(const CompressibleFields<G>& fields, Cell<D> cell) const {
    FluidState<D> mean;
    double count = 0;
    const IndexBox<D> alone{cell.index, cell.index + Vec<int, D>::filled(1),
                            grid_.interior().stride};
    for_each_in_order(alone.grown(1), [&](Cell<D> near) {
      if (fields.fraction[near] == 1 - fields.fraction[cell] && !grid_.solids().contains(near)) {
        const FluidState<D> state = fields.at(near);
        const double weight = 1 / ++count;
        mean = {mean.density + weight * (state.density - mean.density),
                mean.velocity + weight * (state.velocity - mean.velocity),
                mean.pressure + weight * (state.pressure - mean.pressure)};
      }
    });
    return mean;
  }

  G grid_;
  Relaxation relaxation_;
  CellField<G> cover_;
  std::vector<Contents> whole_;
};

} // namespace meniscus::detail
