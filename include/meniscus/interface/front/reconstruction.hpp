#pragma once

// Level-contour reconstruction (Shin and Juric, J. Comput. Phys. 180, 2002). The old front is drawn
// on a lattice, and the contour 1/2 of that fraction is the new one: so films and threads thinner
// than the lattice give way, and nothing needs to know its neighbours. The new vertices then move
// onto the old surface, and each new sheet takes the volume that the old front had around it.

#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/front/inheritance.hpp>
#include <meniscus/interface/front/migration.hpp>
#include <meniscus/interface/front/pockets.hpp>
#include <meniscus/interface/front/projection.hpp>
#include <meniscus/interface/front/sheets.hpp>

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontReconstruction {
public:
  [[gnu::cold]] explicit FrontReconstruction(const FrontLattice<D>& lattice)
      : wanted_(lattice), bins_(lattice.layout()), old_raster_(lattice, true),
        inheritance_(lattice), old_(lattice) {}

  /// Builds the front anew, around a `volume` of gas in the lattice's measure. It also runs along
  /// those of the `inlets` that bring another phase than is there. If they `may_leave`, scraps
  /// beside open sides are dropped with their volume.
  void rebuild(FrontMesh<D>& front, double volume, std::span<const OpenFace<D>> inlets,
               bool may_leave) {
    old_raster_.draw(front, volume, wanted_);
    retrace(front, inlets, nullptr);
    finish(front, volume, may_leave);
  }

  /// Returns the new volume.
  [[gnu::cold]] double paint(FrontMesh<D>& front, double volume, const FrontBrush<D>& brush) {
    old_raster_.draw(front, volume, wanted_);
    double gain[] = {0};
    for (const auto& [cell, share] : brush.covered()) {
      const double painted = clamped(wanted_[cell] + brush.sign() * share, 0.0, 1.0);
      gain[0] += (painted - std::exchange(wanted_[cell], painted)) * old_raster_.cell_volume(cell);
    }
    front.blocks().sum(gain);
    volume += gain[0];
    retrace(front, {}, &brush);
    finish(front, volume, false);
    // Sizes the workspace, so that the first reconstruction need not.
    make_room(old_.places, front.places.size());
    make_room(old_.vertices, front.vertices.size());
    make_room(old_.elements, front.elements.size());
    make_room(old_.first_sizes, front.elements.size());
    old_raster_.draw(front, volume, wanted_);
    projection_.reserve(front.places.size());
    make_room(renumbered_, front.places.size());
    make_room(ids_, front.places.size());
    make_room(replaced_, front.sheets);
    return volume;
  }

private:
  const FrontLattice<D>& lattice() const { return old_.lattice; }

  [[gnu::cold, gnu::noinline]] void
  retrace(FrontMesh<D>& front, std::span<const OpenFace<D>> inlets, const FrontBrush<D>* brush) {
    std::swap(front, old_);
    fill_halo(lattice(), wanted_, {.width = 1});
    pockets_.fill(lattice(), wanted_);
    put_behind(inlets);
    FrontContour<D>(wanted_, bins_, front).trace();
    migration_.migrate(front);
    if (lattice().has_solids()) {
      front.move_owned([&](std::size_t vertex) { return stepped(front, vertex, {}); });
      migration_.migrate(front);
    }
    refill(replaced_, old_.sheets);
    projection_.project(front, old_, brush, bins_, replaced_);
    keep_specks(front, brush);
    migration_.migrate(front);
    sheets_.number(front);
  }

  [[gnu::cold, gnu::noinline]] void finish(FrontMesh<D>& front, double volume, bool may_leave) {
    inheritance_.restore_volumes(front, {old_, old_raster_, wanted_}, volume, may_leave);
    migration_.migrate(front);
    for (std::size_t element = 0; element < front.elements.size(); ++element) {
      front.first_sizes[element] = front.sizes(front.elements[element]);
    }
  }

  /// Gives the halo beyond each inlet the phase that enters.
  [[gnu::cold, gnu::noinline]] void put_behind(std::span<const OpenFace<D>> inlets) {
    const Domain<D>& grid = lattice().grid();
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        if (!grid.sides()(axis, end).is_open() || !grid.has_side(axis, end)) {
          continue;
        }
        const int layer = end == End::low ? -1 : lattice().layout().cells()[axis];
        for (const OpenFace<D>& inlet : inlets) {
          if (inlet.axis == axis && inlet.end == end) {
            for_each_in_order(lattice().children(inlet.cell).sliced(axis, layer, layer + 1),
                              [&](Cell<D> cell) { wanted_[cell] = beyond_inlet(inlet.given_gas); });
          }
        }
        const IndexBox<D> inside = lattice().layout().interior();
        IndexBox<D> box = inside.sliced(axis, layer, layer + 1);
        for (int along = 0; along < D; ++along) {
          box = along == axis
                    ? box
                    : fill_ends(lattice(), wanted_, box, along, {.width = 1}, NoWallValue{});
        }
      }
    }
  }

  /// A sheet that the lattice misses, far from the new front, stays as it is.
  [[gnu::cold, gnu::noinline]] void keep_specks(FrontMesh<D>& front, const FrontBrush<D>* brush) {
    for (const FrontElement<D>& element : old_.elements) {
      const Corners<D> at = old_.corners(element);
      const Corners<D> index = old_.indices(element);
      for (int k = 0; k < D && element.sheet >= 0; ++k) {
        if (element.dry || norm(index[(k + 1) % D] - index[k]) > FrontProjection<D>::fit_radius ||
            is_outside(at[k]) || (brush != nullptr && brush->covers(at[k]))) {
          replaced_[element.sheet] = 1;
        }
      }
    }
    const Communicator& blocks = old_.blocks();
    blocks.maximum(replaced_);
    const auto stays = [&](int sheet) { return sheet >= 0 && replaced_[sheet] == 0; };
    // The contour's ids are positive.
    refill(ids_, old_.places.size());
    for (std::size_t vertex = 0; vertex < ids_.size(); ++vertex) {
      ids_[vertex] = -1 - blocks.rank() - blocks.size() * static_cast<std::int64_t>(vertex);
    }
    old_.refresh(ids_);
    refill(renumbered_, old_.places.size());
    for (std::size_t vertex = 0; vertex < old_.places.size(); ++vertex) {
      if (stays(old_.vertices[vertex].sheet)) {
        renumbered_[vertex] = static_cast<int>(front.places.size());
        front.places.push_back(old_.places[vertex]);
        front.vertices.push_back(old_.vertices[vertex]);
        front.vertices.back().id = ids_[vertex];
      }
    }
    for (FrontElement<D> element : old_.elements) {
      if (stays(element.sheet)) {
        element.vertex = per_axis<D>([&](int k) { return renumbered_[element.vertex[k]]; });
        front.elements.push_back(element);
        front.first_sizes.emplace_back();
      }
    }
  }

  /// Whether the place is on an open side.
  bool is_outside(const Point<D>& place) const {
    const Sides& sides = lattice().grid().sides();
    return sum_over_axes<D>([&](int a) {
             return int{(place[a] <= 0 && sides(a, End::low).is_open()) ||
                        (place[a] >= lattice().length()[a] && sides(a, End::high).is_open())};
           }) > 0;
  }

  /// The fractions that the new front should have.
  Field<double, D> wanted_;
  VertexBins<D> bins_;
  FrontRaster<D> old_raster_;
  FrontProjection<D> projection_;
  FrontInheritance<D> inheritance_;
  FrontMigration<D> migration_;
  FrontSheets<D> sheets_;
  FrontMesh<D> old_;
  FrontPockets<D> pockets_;
  /// For each old sheet, 1 unless it is a speck.
  std::vector<double> replaced_;
  std::vector<int> renumbered_;
  std::vector<std::int64_t> ids_;
};

} // namespace meniscus::detail
