#pragma once

// Moves the vertices of a new contour onto the surface of the old front, or of a painted shape.

#include <meniscus/interface/front/brush.hpp>
#include <meniscus/interface/front/contour.hpp>
#include <meniscus/interface/front/fit.hpp>
#include <meniscus/interface/front/walls.hpp>

#include <cmath>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <int D> class FrontProjection {
public:
  /// In cells of the lattice: how far the fit looks.
  static constexpr double fit_radius = 2;

  /// Sets `replaced` to 1 for the old sheets that come near a new vertex. The bins are workspace.
  [[gnu::noinline]] void project(FrontMesh<D>& front, const FrontMesh<D>& old,
                                 const FrontBrush<D>* brush, VertexBins<D>& bins,
                                 std::vector<double>& replaced) {
    find_normals(front, normals_);
    sort_into_bins(front, bins);
    fit_old_front(old, bins, replaced);
    front.move_owned([&](std::size_t vertex) { return on_surface(front, vertex, brush); });
    // A solid's steps turn a vertex aside, so it needs several tries to reach a painted shape.
    bool moving = brush != nullptr && front.lattice.has_solids();
    for (int pass = 0; pass < 1000 && moving; ++pass) {
      moving = false;
      front.move_owned([&](std::size_t vertex) {
        const Point<D> place = nearer_to(*brush, front, vertex);
        moving =
            moving || norm(place - front.places[vertex]) > 1e-14 * norm(front.lattice.length());
        return place;
      });
      moving = front.lattice.communicator().any(moving);
    }
  }

  /// For an old front of so many vertices.
  void reserve(std::size_t count) {
    make_room(old_normals_, count);
    make_room(old_areas_, count);
  }

private:
  /// How far a vertex may move. One on an edge moves along it, which may be far from the normal.
  static constexpr double longest_move = 0.6;
  static constexpr double longest_slide = 1.5;
  /// In cells of the grid. On a staircase the lattice misses so much of a thin wedge, so a new
  /// contact line on a smooth wall goes to the old one.
  static constexpr double line_radius = 3;

  /// A new vertex's image in the box.
  struct Home {
    Point<D> place;
    Point<D> index;
  };

  /// Whether the vertex lies on a wall or a side that does not act as a mirror.
  [[gnu::noinline]] static bool is_edge(const FrontMesh<D>& front, std::size_t vertex) {
    bool edge = front.vertices[vertex].footing != Footing::free;
    for (int axis = 0; axis < D; ++axis) {
      const Side& side = front.lattice.grid().sides()(axis, end_of(front, vertex, axis));
      edge = edge || (front.vertices[vertex].on_side[axis] && (side.is_open() || side.is_wetted()));
    }
    return edge;
  }

  /// Fits a sphere, about each new vertex, to the old vertices near it that face the same way.
  /// Those on an edge do not count, as their normals are imposed.
  [[gnu::noinline, gnu::flatten]] void
  fit_old_front(const FrontMesh<D>& old, const VertexBins<D>& bins, std::vector<double>& replaced) {
    refill(fits_, homes_.size());
    refill(lines_, old.lattice.follows_true_walls() ? homes_.size() : 0);
    refill(old_areas_, old.places.size());
    find_normals(old, old_normals_);
    for (const FrontElement<D>& element : old.elements) {
      const double size = norm(element.area(old.corners(element)));
      for (const int vertex : element.vertex) {
        old_areas_[vertex] += size;
      }
    }
    old.refresh(old_areas_);
    for (std::size_t source = 0; source < old.places.size(); ++source) {
      const int sheet = old.vertices[source].sheet;
      if (sheet < 0) {
        continue;
      }
      const double area = is_edge(old, source) ? 0 : old_areas_[source];
      if (old.vertices[source].footing == Footing::sliding && old.lattice.follows_true_walls()) {
        for_each_vertex_near(
            old.lattice, bins, old.places[source], line_radius * old.lattice.refinement(),
            [&](int vertex, const Point<D>& offset, double nearness) {
              const Point<D> wall =
                  solid_contact(old.lattice, homes_[vertex].place, homes_[vertex].place).normal;
              const auto along = [&](const Point<D>& normal) {
                return direction(normal - dot(normal, wall) * wall);
              };
              const Point<D> forward = along(old_normals_[source]);
              if (const double alignment = dot(forward, along(normals_[vertex])); alignment > 0) {
                lines_[vertex].add(offset, forward,
                                   old_areas_[source] * square(square(nearness) * alignment));
              }
            });
      }
      for_each_vertex_near(old.lattice, bins, old.places[source], fit_radius,
                           [&](int vertex, const Point<D>& offset, double nearness) {
                             const double alignment = dot(old_normals_[source], normals_[vertex]);
                             if (alignment > 0) {
                               fits_[vertex].add(offset, old_normals_[source],
                                                 area * square(square(nearness) * alignment));
                             }
                             if (nearness > 0.5) {
                               replaced[sheet] = 1;
                             }
                           });
    }
  }

  void sort_into_bins(const FrontMesh<D>& front, VertexBins<D>& bins) {
    const FrontLattice<D>& lattice = front.lattice;
    bins.clear();
    refill(homes_, front.places.size());
    for (int vertex = 0; vertex < std::ssize(front.places); ++vertex) {
      if (front.vertices[vertex].owned && front.vertices[vertex].footing != Footing::fixed) {
        const Point<D> place = lattice.into_box(front.places[vertex]);
        homes_[vertex] = {place, lattice.index(place)};
        const Vec<int, D> cell = lattice.cell(place) - lattice.first_cell();
        bins.add(lattice.layout().cell(cell), vertex);
      }
    }
  }

  /// Calls `visit(vertex, place as seen from it, nearness)` for the owned new vertices within the
  /// fit's radius, where the nearness falls from 1 to 0.
  void for_each_vertex_near(const FrontLattice<D>& lattice, const VertexBins<D>& bins,
                            const Point<D>& place, double radius,
                            std::invocable<int, Point<D>, double> auto&& visit) const {
    const Point<D> index = lattice.index(place);
    const Vec<int, D> first = lattice.first_cell();
    const IndexBox<D> block = lattice.layout().interior();
    IndexBox<D> cells = block;
    for (int axis = 0; axis < D; ++axis) {
      const int low = floor_index(index[axis] - radius);
      const int high = floor_index(index[axis] + radius) + 1;
      cells = lattice.periodic(axis)
                  ? cells.sliced(axis, low, high)
                  : cells.sliced(axis, greater(low, 0), lesser(high, lattice.ruler(axis).cells()));
    }
    for_each_in_order(cells, [&](Cell<D> cell) {
      const Vec<int, D> home = per_axis<D>(
          [&](int axis) { return wrapped_index(cell.index[axis], lattice.ruler(axis).cells()); });
      if (!block.contains(home - first)) {
        return;
      }
      bins.for_each_in(block.cell(home - first), [&](int vertex) {
        const Point<D> apart = per_axis<D>(
            [&](int a) { return index[a] - (cell.index[a] - home[a]) - homes_[vertex].index[a]; });
        const double nearness = 1 - dot(apart, apart) / square(radius);
        if (nearness > 0) {
          visit(vertex, lattice.is_cubic() ? apart : per_axis<D>([&](int a) {
                  const int periods = (cell.index[a] - home[a]) / lattice.ruler(a).cells();
                  return place[a] - periods * lattice.length()[a] - homes_[vertex].place[a];
                }),
                nearness);
        }
      });
    });
  }

  /// Only a vertex on a solid that has no old front near it moves.
  [[gnu::cold]] Point<D> nearer_to(const FrontBrush<D>& brush, const FrontMesh<D>& front,
                                   std::size_t vertex) const {
    const Point<D>& place = front.places[vertex];
    if (front.vertices[vertex].footing != Footing::sliding ||
        fits_[vertex].distance_along(normals_[vertex])) {
      return place;
    }
    const Point<D> line = direction(along_walls(front, vertex, normals_[vertex]));
    const double reach = longest_slide * norm(scaled(front.lattice.widths(place), line));
    return stepped(front, vertex,
                   (reach > 0 ? brush.distance_along(place, line, reach).value_or(0) : 0) * line);
  }

  /// On the old front or on the painted shape, whichever bounds the gas there.
  Point<D> on_surface(const FrontMesh<D>& front, std::size_t vertex,
                      const FrontBrush<D>* brush) const {
    const Point<D>& place = front.places[vertex];
    const FrontLattice<D>& lattice = front.lattice;
    const bool bound = front.vertices[vertex].is_bound();
    const Point<D> line =
        bound ? direction(along_walls(front, vertex, normals_[vertex])) : normals_[vertex];
    if (norm(line) == 0) {
      return place;
    }
    if (!lines_.empty() && brush == nullptr && front.vertices[vertex].footing == Footing::sliding &&
        solid_contact(lattice, place, place).smooth) {
      if (const std::optional<double> to_line = lines_[vertex].distance_along(line)) {
        const double most =
            line_radius * lattice.refinement() * norm(scaled(lattice.widths(place), line));
        return stepped(front, vertex, clamped(*to_line, -most, most) * line);
      }
    }
    const double reach = (bound && is_edge(front, vertex) ? longest_slide : longest_move) *
                         (lattice.is_cubic() ? 1 : norm(scaled(lattice.widths(place), line)));
    const std::optional<double> to_old = fits_[vertex].distance_along(line);
    const std::optional<double> to_shape =
        brush != nullptr ? brush->distance_along(place, line, reach) : std::nullopt;
    const bool painted = to_shape && (!to_old || brush->sign() * (*to_shape - *to_old) > 0 ||
                                      std::abs(*to_old) > reach);
    return stepped(front, vertex,
                   (painted ? *to_shape : clamped(to_old.value_or(0), -reach, reach)) * line);
  }

  typename FrontMesh<D>::Places normals_;
  typename FrontMesh<D>::Places old_normals_;
  std::vector<double> old_areas_;
  std::vector<Home> homes_;
  std::vector<SphereFit<D>> fits_;
  /// To the old contact lines alone, within the wall.
  std::vector<SphereFit<D>> lines_;
};

} // namespace meniscus::detail
