#pragma once

// Level-contour reconstruction (Shin and Juric, J. Comput. Phys. 180, 2002). The old front is drawn
// on a lattice, and the contour 1/2 of that fraction is the new one: so films and threads thinner
// than the lattice give way, and nothing needs to know its neighbours. The new vertices then move
// onto the old surface, and each new sheet takes the volume that the old front had around it.

#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/interface/front_contour.hpp>
#include <meniscus/interface/front_fit.hpp>
#include <meniscus/interface/front_raster.hpp>
#include <meniscus/interface/front_volume.hpp>
#include <meniscus/interface/neighbourhood.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontReconstruction {
public:
  explicit FrontReconstruction(const UniformGrid<D>& lattice)
      : lattice_(lattice), wanted_(lattice), drawn_(lattice), owner_(lattice, -1),
        contour_(lattice.layout()), old_raster_(lattice.layout(), 1),
        new_raster_(lattice.layout(), 1), old_(empty_front()) {}

  FrontMesh<D> empty_front() const {
    return {.extent = lattice_.cells(),
            .periodic = per_axis<D>([&](int axis) { return lattice_.periodic(axis); })};
  }

  /// The place in space of one on the lattice.
  Point<D> in_space(const Point<D>& place) const {
    return per_axis<D>(
        [&](int a) { return lattice_.origin()[a] + place[a] * lattice_.smallest_spacing(a); });
  }

  /// Builds the front anew, around a `volume` of gas in cells of the lattice.
  void rebuild(FrontMesh<D>& front, double volume) {
    old_raster_.draw(front, volume, wanted_);
    replace(front, volume, nullptr);
  }

  /// Adds the shape to the gas, or takes it away for a `sign` of -1. Returns the new volume.
  double paint(FrontMesh<D>& front, double volume, const Shape<D>& shape, double sign) {
    const std::vector<CoveredCell<D>> covered = covered_cells(lattice_, shape);
    if (std::ranges::none_of(covered,
                             [](const CoveredCell<D>& cell) { return cell.fraction > 0.5; })) {
      throw InvalidInput(message(
          "the shape is too thin for a front: it must cover more than half of one of the ",
          lattice_.cells(), " cells of the lattice; raise the cells or the front's refinement"));
    }
    old_raster_.draw(front, volume, wanted_);
    for (const auto& [cell, share] : covered) {
      const double painted = clamped(wanted_[cell] + sign * share, 0.0, 1.0);
      volume += painted - std::exchange(wanted_[cell], painted);
    }
    const Brush brush{shape, sign, periodic_shifts(lattice_, shape)};
    replace(front, volume, &brush);
    make_room(old_.places, front.places.size());
    make_room(old_.vertices, front.vertices.size());
    make_room(old_.elements, front.elements.size());
    // Sizes the workspace, so that the first reconstruction need not.
    old_raster_.draw(front, volume, wanted_);
    make_room(old_normals_, front.places.size());
    make_room(old_areas_, front.places.size());
    make_room(renumbered_, front.places.size());
    make_room(fates_, front.sheets);
    return volume;
  }

private:
  /// In cells of the lattice: how far the fit looks, and how far it may move a vertex.
  static constexpr double fit_radius = 2;
  static constexpr double longest_move = 0.6;

  struct Brush {
    Shape<D> shape;
    double sign;
    std::vector<Point<D>> shifts;
  };

  /// What becomes of a sheet of the old front.
  struct Fate {
    /// It is a speck that the lattice misses, far from the new front, and stays as it is.
    bool kept = true;
    int heir = -1;
  };

  void replace(FrontMesh<D>& front, double volume, const Brush* brush) {
    std::swap(front, old_);
    fill_halo(lattice_, wanted_, {.width = 1});
    contour_.trace(wanted_, front);
    front.find_normals(normals_);
    fit_old_front(front);
    for (std::size_t vertex = 0; vertex < fits_.size(); ++vertex) {
      const double move =
          distance_to_surface(front.places[vertex], normals_[vertex], fits_[vertex], brush);
      front.places[vertex] = front.confined(vertex, front.places[vertex] + move * normals_[vertex]);
    }
    keep_specks(front, brush);
    front.number_sheets();
    restore_volumes(front, volume);
  }

  /// Fits a sphere, about each new vertex, to the old vertices near it that face the same way.
  void fit_old_front(const FrontMesh<D>& front) {
    refill(fits_, front.places.size());
    refill(fates_, old_.sheets);
    refill(old_areas_, old_.places.size());
    old_.find_normals(old_normals_);
    for (const FrontElement<D>& element : old_.elements) {
      const double size = norm(element.area(old_.corners(element)));
      for (const int vertex : element.vertex) {
        old_areas_[vertex] += size;
      }
    }
    for (std::size_t source = 0; source < old_.places.size(); ++source) {
      for_each_vertex_near(front, old_.places[source], [&](int vertex, const Point<D>& offset) {
        const double nearness = 1 - dot(offset, offset) / square(fit_radius);
        const double alignment = dot(old_normals_[source], normals_[vertex]);
        if (nearness > 0 && alignment > 0) {
          fits_[vertex].add(offset, old_normals_[source],
                            old_areas_[source] * square(square(nearness) * alignment));
        }
        if (nearness > 0.5) {
          fates_[old_.vertices[source].sheet].kept = false;
        }
      });
    }
  }

  /// Calls `visit(vertex, place as seen from it)` for the new vertices whose nodes are near.
  void for_each_vertex_near(const FrontMesh<D>& front, const Point<D>& place,
                            std::invocable<int, Point<D>> auto&& visit) const {
    IndexBox<D> nodes = lattice_.interior();
    for (int axis = 0; axis < D; ++axis) {
      const int low = floor_index(place[axis] + 0.5 - fit_radius);
      const int high = floor_index(place[axis] + 1.5 + fit_radius);
      nodes = front.periodic[axis]
                  ? nodes.sliced(axis, low, high)
                  : nodes.sliced(axis, greater(low, 0), lesser(high, front.extent[axis] + 1));
    }
    for_each_in_order(nodes, [&](Cell<D> node) {
      const Vec<int, D> home = per_axis<D>([&](int axis) {
        return front.periodic[axis] ? wrapped_index(node.index[axis], front.extent[axis])
                                    : node.index[axis];
      });
      contour_.for_each_vertex_of(nodes.cell(home), [&](int vertex) {
        visit(vertex, per_axis<D>([&](int a) {
                return place[a] - (node.index[a] - home[a]) - front.places[vertex][a];
              }));
      });
    });
  }

  /// Along the normal, to the old front or to the painted shape, whichever bounds the gas there.
  double distance_to_surface(const Point<D>& place, const Point<D>& normal, const SphereFit<D>& fit,
                             const Brush* brush) const {
    const std::optional<double> to_old = fit.distance_along(normal);
    const std::optional<double> to_shape =
        brush != nullptr ? distance_to_shape(*brush, place, normal) : std::nullopt;
    if (to_shape &&
        (!to_old || brush->sign * (*to_shape - *to_old) > 0 || std::abs(*to_old) > longest_move)) {
      return *to_shape;
    }
    return clamped(to_old.value_or(0), -longest_move, longest_move);
  }

  /// Negative where the brush paints.
  double level(const Brush& brush, const Point<D>& place) const {
    const Point<D> inside = in_space(per_axis<D>([&](int axis) {
      const double period = old_.extent[axis];
      return old_.periodic[axis] ? place[axis] - period * std::floor(place[axis] / period)
                                 : place[axis];
    }));
    double least = brush.shape(inside);
    for (std::size_t image = 1; image < brush.shifts.size(); ++image) {
      least = lesser(least, brush.shape(inside - brush.shifts[image]));
    }
    return least;
  }

  std::optional<double> distance_to_shape(const Brush& brush, const Point<D>& place,
                                          const Point<D>& normal) const {
    const auto in_gas = [&](double distance) {
      return brush.sign * level(brush, place + distance * normal) < 0;
    };
    double gas = -longest_move;
    double liquid = longest_move;
    if (!in_gas(gas) || in_gas(liquid)) {
      return std::nullopt;
    }
    while (liquid - gas > 1e-14) {
      const double middle = (gas + liquid) / 2;
      (in_gas(middle) ? gas : liquid) = middle;
    }
    return gas;
  }

  void keep_specks(FrontMesh<D>& front, const Brush* brush) {
    for (const FrontElement<D>& element : old_.elements) {
      const Corners<D> at = old_.corners(element);
      for (int k = 0; k < D; ++k) {
        if (norm(at[(k + 1) % D] - at[k]) > fit_radius ||
            (brush != nullptr && level(*brush, at[k]) < 0)) {
          fates_[old_.sheet(element)].kept = false;
        }
      }
    }
    refill(renumbered_, old_.places.size());
    for (std::size_t vertex = 0; vertex < old_.places.size(); ++vertex) {
      if (fates_[old_.vertices[vertex].sheet].kept) {
        renumbered_[vertex] = static_cast<int>(front.places.size());
        front.places.push_back(old_.places[vertex]);
        front.vertices.push_back(old_.vertices[vertex]);
      }
    }
    for (FrontElement<D> element : old_.elements) {
      if (fates_[old_.sheet(element)].kept) {
        element.vertex = per_axis<D>([&](int k) { return renumbered_[element.vertex[k]]; });
        front.elements.push_back(element);
      }
    }
  }

  /// What a cell has lost goes to the new sheet in it or next to it, or else to the largest new
  /// sheet that came of the old one there.
  void restore_volumes(FrontMesh<D>& front, double volume) {
    new_raster_.draw(front, volume, drawn_);
    volumes_.open(front);
    refill(sizes_, front.sheets);
    for (const FrontPiece<D>& piece : new_raster_.pieces()) {
      owner_[piece.cell] = front.sheet(front.elements[piece.element]);
      ++sizes_[owner_[piece.cell]];
    }
    fill_halo(lattice_, owner_, {.width = 1});
    const auto larger = [&](int a, int b) {
      return a < 0 || (b >= 0 && sizes_[b] > sizes_[a]) ? b : a;
    };
    const auto charge = [&](Cell<D> cell, int sheet) {
      if (sheet >= 0) {
        volumes_.owe(sheet, wanted_[cell] - drawn_[cell]);
        wanted_[cell] = drawn_[cell];
      }
    };
    for_each_in_order(lattice_.interior(), [&](Cell<D> cell) {
      if (wanted_[cell] != drawn_[cell]) {
        int sheet = owner_[cell];
        if (sheet < 0) {
          for_each_neighbour<1>(lattice_.layout(), cell,
                                [&](Cell<D> other) { sheet = larger(sheet, owner_[other]); });
        }
        charge(cell, sheet);
      }
    });
    const auto heir = [&](const FrontPiece<D>& piece) -> int& {
      return fates_[old_.sheet(old_.elements[piece.element])].heir;
    };
    for (const FrontPiece<D>& piece : old_raster_.pieces()) {
      heir(piece) = larger(heir(piece), owner_[piece.cell]);
    }
    for (const FrontPiece<D>& piece : old_raster_.pieces()) {
      charge(piece.cell, heir(piece));
    }
    for (const FrontPiece<D>& piece : new_raster_.pieces()) {
      owner_[piece.cell] = -1;
    }
    volumes_.settle(front, volume - new_raster_.volume() - volumes_.owed());
  }

  UniformGrid<D> lattice_;
  /// The fractions that the new front should have, and those that it has.
  Field<double, D> wanted_;
  Field<double, D> drawn_;
  /// The new sheet that cuts a cell, or -1.
  Field<int, D> owner_;
  FrontContour<D> contour_;
  FrontRaster<D> old_raster_;
  FrontRaster<D> new_raster_;
  SheetVolumes<D> volumes_;
  FrontMesh<D> old_;
  typename FrontMesh<D>::Places normals_;
  typename FrontMesh<D>::Places old_normals_;
  std::vector<double> old_areas_;
  std::vector<SphereFit<D>> fits_;
  std::vector<Fate> fates_;
  std::vector<int> renumbered_;
  std::vector<int> sizes_;
};

} // namespace meniscus::detail
