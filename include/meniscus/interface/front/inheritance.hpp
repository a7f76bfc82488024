#pragma once

// Gives each sheet of a new front the volume that the old front had around it. What a cell of the
// lattice has lost goes to the new sheet in it or next to it, or else to the largest new sheet that
// came of the old one there, or else to all sheets.

#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/front/volume.hpp>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontInheritance {
public:
  /// The old front, the raster that drew it, and the fractions, which are used up.
  struct Estate {
    const FrontMesh<D>& front;
    const FrontRaster<D>& raster;
    Field<double, D>& fraction;
  };

  [[gnu::cold]] explicit FrontInheritance(const FrontLattice<D>& lattice)
      : drawn_(lattice), owner_(lattice, -1), raster_(lattice, true) {}

  /// If it `may_leave`, what has no heir and lies beside an open side goes to no sheet.
  [[gnu::noinline]] void restore_volumes(FrontMesh<D>& front, const Estate& old, double volume,
                                         bool may_leave) {
    const FrontLattice<D>& lattice = front.lattice;
    raster_.draw(front, volume, drawn_);
    volumes_.open(front);
    rank_sheets(front);
    for (const FrontPiece<D>& piece : raster_.pieces()) {
      if (piece.sheet >= 0) {
        owner_[piece.cell] = greater(owner_[piece.cell], ranks_[piece.sheet]);
        volumes_.owe(piece.sheet, -raster_.overlap(front, piece));
      }
    }
    fill_halo(lattice, owner_, {.width = 1});
    give_to_neighbours(old);
    give_to_heirs(old);
    for (const FrontPiece<D>& piece : raster_.pieces()) {
      owner_[piece.cell] = -1;
    }
    double escaped[] = {0};
    if (may_leave && lattice.grid().has_open_side()) {
      for (const OpenFace<D>& open : lattice.grid().open_faces()) {
        for_each_in_order(lattice.children(open.cell),
                          [&](Cell<D> c) { escaped[0] += take_loss(old, c); });
      }
      front.blocks().sum(escaped);
    }
    volumes_.settle(front, raster_,
                    volume - escaped[0] - raster_.enclosed() - volumes_.owed(front));
    make_room(heirs_, front.sheets);
  }

private:
  double take_loss(const Estate& old, Cell<D> cell) const {
    return (std::exchange(old.fraction[cell], drawn_[cell]) - drawn_[cell]) *
           raster_.cell_volume(cell);
  }

  void give_to_neighbours(const Estate& old) {
    for_each_in_order(drawn_.layout().interior(), [&](Cell<D> cell) {
      if (old.fraction[cell] != drawn_[cell]) {
        int rank = owner_[cell];
        if (rank < 0) {
          for_each_neighbour<1>(drawn_.layout(), cell,
                                [&](Cell<D> other) { rank = greater(rank, owner_[other]); });
        }
        if (rank >= 0) {
          volumes_.owe(ranked_[rank], take_loss(old, cell));
        }
      }
    });
  }

  void give_to_heirs(const Estate& old) {
    refill(heirs_, old.front.sheets, -1.0);
    for (const FrontPiece<D>& piece : old.raster.pieces()) {
      if (piece.sheet >= 0) {
        heirs_[piece.sheet] = greater<double>(heirs_[piece.sheet], owner_[piece.cell]);
      }
    }
    old.front.blocks().maximum(heirs_);
    for (const FrontPiece<D>& piece : old.raster.pieces()) {
      if (piece.sheet >= 0 && heirs_[piece.sheet] >= 0) {
        volumes_.owe(ranked_[static_cast<int>(heirs_[piece.sheet])],
                     take_loss(old, piece.cell) + old.raster.overlap(old.front, piece));
      }
    }
  }

  /// Orders the sheets by their counts of elements.
  [[gnu::cold, gnu::noinline]] void rank_sheets(const FrontMesh<D>& front) {
    refill(counts_, front.sheets);
    for (const FrontElement<D>& element : front.elements) {
      if (element.sheet >= 0 && front.owns(element)) {
        ++counts_[element.sheet];
      }
    }
    front.blocks().sum(counts_);
    refill(ranked_, front.sheets);
    std::iota(ranked_.begin(), ranked_.end(), 0);
    std::ranges::sort(ranked_, {}, [&](int sheet) { return std::pair(counts_[sheet], sheet); });
    refill(ranks_, front.sheets);
    for (int rank = 0; rank < front.sheets; ++rank) {
      ranks_[ranked_[rank]] = rank;
    }
  }

  /// The fractions that the new front has.
  Field<double, D> drawn_;
  /// The rank of the largest new sheet that cuts a cell, or -1.
  Field<int, D> owner_;
  FrontRaster<D> raster_;
  SheetVolumes<D> volumes_;
  /// For each old sheet, the rank of its heir or -1.
  std::vector<double> heirs_;
  std::vector<double> counts_;
  std::vector<int> ranked_;
  std::vector<int> ranks_;
};

} // namespace meniscus::detail
