#pragma once

// Level-contour reconstruction (Shin and Juric, J. Comput. Phys. 180, 2002). The old front is drawn
// on a lattice, and the contour 1/2 of that fraction is the new one: so films and threads thinner
// than the lattice give way, and nothing needs to know its neighbours. The new vertices then move
// onto the old surface, and each new sheet takes the volume that the old front had around it.

#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/front_brush.hpp>
#include <meniscus/interface/front_contour.hpp>
#include <meniscus/interface/front_fit.hpp>
#include <meniscus/interface/front_migration.hpp>
#include <meniscus/interface/front_sheets.hpp>
#include <meniscus/interface/front_volume.hpp>
#include <meniscus/interface/neighbourhood.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontReconstruction {
public:
  [[gnu::cold]] explicit FrontReconstruction(const FrontLattice<D>& lattice)
      : wanted_(lattice), drawn_(lattice), owner_(lattice, -1), bins_(lattice.layout()),
        old_raster_(lattice, true), new_raster_(lattice, true), old_(lattice) {}

  /// Builds the front anew, around a `volume` of gas in the lattice's measure. It also runs along
  /// those of the `inlets` that bring another phase than is there.
  void rebuild(FrontMesh<D>& front, double volume, std::span<const OpenFace<D>> inlets) {
    old_raster_.draw(front, volume, wanted_);
    replace(front, volume, inlets, nullptr);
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
    replace(front, volume, {}, &brush);
    // Sizes the workspace, so that the first reconstruction need not.
    make_room(old_.places, front.places.size());
    make_room(old_.vertices, front.vertices.size());
    make_room(old_.elements, front.elements.size());
    make_room(old_.first_sizes, front.elements.size());
    old_raster_.draw(front, volume, wanted_);
    make_room(old_normals_, front.places.size());
    make_room(old_areas_, front.places.size());
    make_room(renumbered_, front.places.size());
    make_room(ids_, front.places.size());
    make_room(replaced_, front.sheets);
    make_room(heirs_, front.sheets);
    return volume;
  }

private:
  /// In cells of the lattice: how far the fit looks, and how far it may move a vertex. One on a
  /// wall moves along it, which may be far from the normal.
  static constexpr double fit_radius = 2;
  static constexpr double longest_move = 0.6;
  static constexpr double longest_slide = 1.5;

  const FrontLattice<D>& lattice() const { return old_.lattice; }

  [[gnu::noinline]] void replace(FrontMesh<D>& front, double volume,
                                 std::span<const OpenFace<D>> inlets, const FrontBrush<D>* brush) {
    std::swap(front, old_);
    fill_halo(lattice(), wanted_, {.width = 1});
    put_behind(inlets);
    FrontContour<D>(wanted_, bins_, front).trace();
    migration_.migrate(front);
    if (lattice().has_solids()) {
      move_owned(front, [&](std::size_t vertex) { return stepped(front, vertex, {}); });
      migration_.migrate(front);
    }
    find_normals(front, normals_);
    fit_old_front(front);
    move_owned(front, [&](std::size_t vertex) { return on_surface(front, vertex, brush); });
    keep_specks(front, brush);
    migration_.migrate(front);
    sheets_.number(front);
    restore_volumes(front, volume);
    migration_.migrate(front);
    for (std::size_t element = 0; element < front.elements.size(); ++element) {
      front.first_sizes[element] = front.sizes(front.elements[element]);
    }
  }

  /// Gives the halo beyond each inlet the phase that enters.
  void put_behind(std::span<const OpenFace<D>> inlets) {
    const Domain<D>& grid = lattice().grid();
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        if (grid.sides()(axis, end).kind != Side::Kind::inflow || !grid.has_side(axis, end)) {
          continue;
        }
        const int layer = end == End::low ? -1 : lattice().layout().cells()[axis];
        for (const OpenFace<D>& inlet : inlets) {
          if (inlet.axis == axis && inlet.end == end) {
            for_each_in_order(lattice().children(inlet.cell).sliced(axis, layer, layer + 1),
                              [&](Cell<D> cell) { wanted_[cell] = inlet.given_gas; });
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

  static void move_owned(FrontMesh<D>& front, std::invocable<std::size_t> auto&& destination) {
    for (std::size_t vertex = 0; vertex < front.places.size(); ++vertex) {
      if (front.vertices[vertex].owned) {
        front.places[vertex] = destination(vertex);
      }
    }
    front.refresh(front.places);
  }

  /// Whether the vertex lies on a wall or a side that does not act as a mirror.
  static bool is_edge(const FrontMesh<D>& front, std::size_t vertex) {
    bool edge = front.vertices[vertex].footing != Footing::free;
    for (int axis = 0; axis < D; ++axis) {
      const Side& side = front.lattice.grid().sides()(axis, end_of(front, vertex, axis));
      edge = edge || (front.vertices[vertex].on_side[axis] &&
                      (side.is_open() || side.contact_angle != Side::right_angle));
    }
    return edge;
  }

  /// Fits a sphere, about each new vertex, to the old vertices near it that face the same way.
  /// Those on an edge do not count, as their normals are imposed.
  void fit_old_front(const FrontMesh<D>& front) {
    refill(fits_, front.places.size());
    refill(replaced_, old_.sheets);
    refill(old_areas_, old_.places.size());
    find_normals(old_, old_normals_);
    for (const FrontElement<D>& element : old_.elements) {
      const double size = norm(element.area(old_.corners(element)));
      for (const int vertex : element.vertex) {
        old_areas_[vertex] += size;
      }
    }
    old_.refresh(old_areas_);
    sort_into_bins(front);
    for (std::size_t source = 0; source < old_.places.size(); ++source) {
      const int sheet = old_.vertices[source].sheet;
      if (sheet < 0) {
        continue;
      }
      const double area = is_edge(old_, source) ? 0 : old_areas_[source];
      for_each_vertex_near(old_.places[source],
                           [&](int vertex, const Point<D>& offset, double nearness) {
                             const double alignment = dot(old_normals_[source], normals_[vertex]);
                             if (alignment > 0) {
                               fits_[vertex].add(offset, old_normals_[source],
                                                 area * square(square(nearness) * alignment));
                             }
                             if (nearness > 0.5) {
                               replaced_[sheet] = 1;
                             }
                           });
    }
  }

  void sort_into_bins(const FrontMesh<D>& front) {
    bins_.clear();
    refill(homes_, front.places.size());
    for (int vertex = 0; vertex < std::ssize(front.places); ++vertex) {
      if (front.vertices[vertex].owned && front.vertices[vertex].footing != Footing::fixed) {
        const Point<D> place = lattice().into_box(front.places[vertex]);
        homes_[vertex] = {place, lattice().index(place)};
        const Vec<int, D> cell = lattice().cell(place) - lattice().first_cell();
        bins_.add(lattice().layout().cell(cell), vertex);
      }
    }
  }

  /// Calls `visit(vertex, place as seen from it, nearness)` for the owned new vertices within the
  /// fit's radius, where the nearness falls from 1 to 0.
  void for_each_vertex_near(const Point<D>& place,
                            std::invocable<int, Point<D>, double> auto&& visit) const {
    const Point<D> index = lattice().index(place);
    const Vec<int, D> first = lattice().first_cell();
    const IndexBox<D> block = lattice().layout().interior();
    IndexBox<D> cells = block;
    for (int axis = 0; axis < D; ++axis) {
      const int low = floor_index(index[axis] - fit_radius);
      const int high = floor_index(index[axis] + fit_radius) + 1;
      cells = lattice().periodic(axis) ? cells.sliced(axis, low, high)
                                       : cells.sliced(axis, greater(low, 0),
                                                      lesser(high, lattice().ruler(axis).cells()));
    }
    for_each_in_order(cells, [&](Cell<D> cell) {
      const Vec<int, D> home = per_axis<D>(
          [&](int axis) { return wrapped_index(cell.index[axis], lattice().ruler(axis).cells()); });
      if (!block.contains(home - first)) {
        return;
      }
      bins_.for_each_in(block.cell(home - first), [&](int vertex) {
        const Point<D> apart = per_axis<D>(
            [&](int a) { return index[a] - (cell.index[a] - home[a]) - homes_[vertex].index[a]; });
        const double nearness = 1 - dot(apart, apart) / square(fit_radius);
        if (nearness > 0) {
          visit(vertex, lattice().is_cubic() ? apart : per_axis<D>([&](int a) {
                  const int periods = (cell.index[a] - home[a]) / lattice().ruler(a).cells();
                  return place[a] - periods * lattice().length()[a] - homes_[vertex].place[a];
                }),
                nearness);
        }
      });
    });
  }

  /// On the old front or on the painted shape, whichever bounds the gas there.
  Point<D> on_surface(const FrontMesh<D>& front, std::size_t vertex,
                      const FrontBrush<D>* brush) const {
    const Point<D>& place = front.places[vertex];
    const bool bound = front.vertices[vertex].is_bound();
    const Point<D> line =
        bound ? direction(along_walls(front, vertex, normals_[vertex])) : normals_[vertex];
    if (norm(line) == 0) {
      return place;
    }
    const double reach = (bound && is_edge(front, vertex) ? longest_slide : longest_move) *
                         (lattice().is_cubic() ? 1 : norm(scaled(lattice().widths(place), line)));
    const std::optional<double> to_old = fits_[vertex].distance_along(line);
    const std::optional<double> to_shape =
        brush != nullptr ? brush->distance_along(place, line, reach) : std::nullopt;
    const bool painted = to_shape && (!to_old || brush->sign() * (*to_shape - *to_old) > 0 ||
                                      std::abs(*to_old) > reach);
    return stepped(front, vertex,
                   (painted ? *to_shape : clamped(to_old.value_or(0), -reach, reach)) * line);
  }

  /// A sheet that the lattice misses, far from the new front, stays as it is.
  void keep_specks(FrontMesh<D>& front, const FrontBrush<D>* brush) {
    for (const FrontElement<D>& element : old_.elements) {
      const Corners<D> at = old_.corners(element);
      const Corners<D> index = old_.indices(element);
      for (int k = 0; k < D && element.sheet >= 0; ++k) {
        if (element.dry || norm(index[(k + 1) % D] - index[k]) > fit_radius || is_outside(at[k]) ||
            (brush != nullptr && brush->covers(at[k]))) {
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

  /// What a cell has lost goes to the new sheet in it or next to it, or else to the largest new
  /// sheet that came of the old one there. Without one it leaves by an open side that it is beside,
  /// or goes to all sheets.
  void restore_volumes(FrontMesh<D>& front, double volume) {
    new_raster_.draw(front, volume, drawn_);
    volumes_.open(front);
    rank_sheets(front);
    for (const FrontPiece<D>& piece : new_raster_.pieces()) {
      owner_[piece.cell] = greater(owner_[piece.cell], piece.sheet < 0 ? -1 : ranks_[piece.sheet]);
    }
    fill_halo(lattice(), owner_, {.width = 1});
    const auto lost = [&](Cell<D> cell) {
      return (std::exchange(wanted_[cell], drawn_[cell]) - drawn_[cell]) *
             new_raster_.cell_volume(cell);
    };
    for_each_in_order(lattice().layout().interior(), [&](Cell<D> cell) {
      if (wanted_[cell] != drawn_[cell]) {
        int rank = owner_[cell];
        if (rank < 0) {
          for_each_neighbour<1>(lattice().layout(), cell,
                                [&](Cell<D> other) { rank = greater(rank, owner_[other]); });
        }
        if (rank >= 0) {
          volumes_.owe(ranked_[rank], lost(cell));
        }
      }
    });
    refill(heirs_, old_.sheets, -1.0);
    for (const FrontPiece<D>& piece : old_raster_.pieces()) {
      if (piece.sheet >= 0) {
        heirs_[piece.sheet] = greater<double>(heirs_[piece.sheet], owner_[piece.cell]);
      }
    }
    front.blocks().maximum(heirs_);
    for (const FrontPiece<D>& piece : old_raster_.pieces()) {
      if (piece.sheet >= 0 && heirs_[piece.sheet] >= 0) {
        volumes_.owe(ranked_[static_cast<int>(heirs_[piece.sheet])], lost(piece.cell));
      }
    }
    for (const FrontPiece<D>& piece : new_raster_.pieces()) {
      owner_[piece.cell] = -1;
    }
    double escaped[] = {0};
    if (lattice().grid().has_open_side()) {
      for (const OpenFace<D>& open : lattice().grid().open_faces()) {
        for_each_in_order(lattice().children(open.cell), [&](Cell<D> c) { escaped[0] += lost(c); });
      }
      front.blocks().sum(escaped);
    }
    volumes_.settle(front, new_raster_,
                    volume - escaped[0] - new_raster_.volume() - volumes_.owed(front));
  }

  /// Orders the sheets by their counts of elements.
  void rank_sheets(const FrontMesh<D>& front) {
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

  /// A new vertex's image in the box.
  struct Home {
    Point<D> place;
    Point<D> index;
  };

  /// The fractions that the new front should have, and those that it has.
  Field<double, D> wanted_;
  Field<double, D> drawn_;
  /// The rank of the largest new sheet that cuts a cell, or -1.
  Field<int, D> owner_;
  VertexBins<D> bins_;
  FrontRaster<D> old_raster_;
  FrontRaster<D> new_raster_;
  SheetVolumes<D> volumes_;
  FrontMigration<D> migration_;
  FrontSheets<D> sheets_;
  FrontMesh<D> old_;
  typename FrontMesh<D>::Places normals_;
  typename FrontMesh<D>::Places old_normals_;
  std::vector<double> old_areas_;
  std::vector<Home> homes_;
  std::vector<SphereFit<D>> fits_;
  /// For each old sheet: 1 unless it is a speck, and the rank of its heir or -1.
  std::vector<double> replaced_;
  std::vector<double> heirs_;
  std::vector<int> renumbered_;
  std::vector<std::int64_t> ids_;
  std::vector<double> counts_;
  std::vector<int> ranked_;
  std::vector<int> ranks_;
};

} // namespace meniscus::detail
