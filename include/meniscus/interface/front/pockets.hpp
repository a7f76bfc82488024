#pragma once

// The corners of a staircase that lie behind a smooth solid's true wall. A contact line passes over
// them, so in a reconstruction they take the phase above them. Else each would keep a scrap of
// front.

#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/front/walls.hpp>

#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontPockets {
public:
  /// The fraction's halo is filled, and stays so.
  [[gnu::cold]] void fill(const FrontLattice<D>& lattice, Field<double, D>& fraction) {
    if (!lattice.follows_true_walls()) {
      return;
    }
    if (!std::exchange(found_, true)) {
      find(lattice);
    }
    for (int pass = 0; pass < lattice.refinement(); ++pass) {
      values_.resize(pockets_.size());
      std::ranges::transform(pockets_, values_.begin(), [&](const Pocket& pocket) {
        const double own = fraction[pocket.cell];
        const double above = fraction[pocket.above];
        // A thin wedge of the phase that wets may lie in the pocket alone.
        return (above - own) * std::cos(pocket.angle) > 0 && std::abs(std::cos(pocket.angle)) > 0.5
                   ? own
                   : above;
      });
      for (std::size_t item = 0; item < values_.size(); ++item) {
        fraction[pockets_[item].cell] = values_[item];
      }
      fill_halo(lattice, fraction, {.width = 1});
    }
  }

private:
  /// Two cells of the lattice.
  struct Pocket {
    Cell<D> cell;
    Cell<D> above;
    double angle;
  };

  [[gnu::cold]] void find(const FrontLattice<D>& lattice) {
    for (const WallFace<D>& face : lattice.grid().solids().walls()) {
      for_each_in_order(lattice.children(face.fluid), [&](Cell<D> cell) {
        const Point<D> place = per_axis<D>([&](int a) {
          return lattice.ruler(a).coordinate(lattice.first_cell()[a] + cell.index[a] + 0.5);
        });
        const SolidContact<D> wall = solid_contact(lattice, place, place);
        const int axis = steepest(wall.normal);
        const Cell<D> above = cell + (wall.normal[axis] > 0 ? 1 : -1) * lattice.layout().unit(axis);
        if (wall.smooth && !lattice.is_solid(above.index) &&
            dot(place - wall.place, wall.normal) < 0) {
          pockets_.push_back({cell, above, wall.angle});
        }
      });
    }
  }

  bool found_ = false;
  std::vector<Pocket> pockets_;
  std::vector<double> values_;
};

} // namespace meniscus::detail
