#pragma once

#include <meniscus/grid/walls/edge_fit.hpp>

namespace meniscus::detail {

/// Finds the `SmoothSurface` of a block.
template <int D> class SurfaceBuilder {
public:
  [[gnu::cold]] static SmoothSurface<D> build(const Mesh<D>& mesh) {
    SurfaceBuilder builder(mesh);
    SmoothSurface<D> surface;
    for (const WallFace<D>& wall : mesh.domain.solids().walls()) {
      surface.parts.push_back(builder.part_of(wall));
    }
    if constexpr (D > 1) {
      for (int a = 0; a < D; ++a) {
        for (int b = a + 1; b < D; ++b) {
          for_each_in_order(builder.edges(a, b),
                            [&](Cell<D> cell) { builder.add_edge(a, b, cell, surface.edges); });
        }
      }
    }
    surface.slides = std::ranges::any_of(mesh.domain.solids().all(), slides);
    for (const Cell<D> cell : mesh.domain.solids().cells()) {
      if (const auto fluid = builder.fluid_by_sliding(cell)) {
        surface.sliding.emplace_back(cell, *fluid);
      }
    }
    return surface;
  }

private:
  explicit SurfaceBuilder(const Mesh<D>& mesh)
      : mesh_(mesh), solids_(mesh.domain.solids()), patches_(mesh) {}

  static bool slides(const Solid<D>& solid) {
    return !solid.wall.is_at_rest() || solid.wall.slip_length > 0;
  }

  Cell<D> unit(int axis) const { return mesh_.domain.layout().unit(axis); }

  /// Those of the block's faces. Nothing flows through a closed side, so it has no stream function.
  IndexBox<D> edges(int a, int b) const {
    IndexBox<D> box = mesh_.domain.interior();
    for (const int axis : {a, b}) {
      const auto is_closed = [&](End end) {
        return int{mesh_.domain.has_side(axis, end) && !mesh_.domain.sides()(axis, end).is_open()};
      };
      box = box.sliced(axis, is_closed(End::low), box.high[axis] + 1 - is_closed(End::high));
    }
    return box;
  }

  std::optional<Cell<D>> fluid_by_sliding(Cell<D> cell) const {
    std::optional<Cell<D>> nearest;
    const auto distance = [&](Cell<D> c) { return dot((c - cell).index, (c - cell).index); };
    const IndexBox<D> near =
        IndexBox<D>{cell.index, cell.index + Vec<int, D>::filled(1), mesh_.domain.layout().stride()}
            .grown(2);
    for_each_in_order(slides(solids_.at(cell)) ? near : IndexBox<D>{}, [&](Cell<D> other) {
      if (!solids_.contains(other) && mesh_.holds(other) &&
          (!nearest || distance(other) < distance(*nearest))) {
        nearest = other;
      }
    });
    return nearest;
  }

  WallPart<D> part_of(const WallFace<D>& wall) {
    const auto& [axis, face, fluid, solid] = wall;
    Point<D> out{};
    out[axis] = fluid.offset > solid.offset ? 1 : -1;
    const Point<D> middle = mesh_.middle(face, axis);
    const double area = mesh_.area(axis, face);
    const bool smooth = solids_.at(solid).is_smooth();
    const Point<D> place = smooth ? patches_.crossing(axis, fluid, solid) : middle;
    WallPart<D> part{norm(mesh_.middle(fluid) - place), place, out, area,
                     area * dot(middle - place, out)};
    if constexpr (D > 1) {
      if (const auto patch =
              smooth ? patches_.fit(face, axis, -1, solids_.at(solid), out) : std::nullopt) {
        measure(*patch, wall, out, part);
        return part;
      }
      // The steps of a staircase together have more area than the wall that they stand for.
      const Point<D> normal =
          solids_.normal(solid, place + mesh_.wrap(solid), mesh_.widths(face)[axis]);
      if (dot(normal, out) > 0) {
        part.normal = normal;
        part.area *= dot(normal, out);
        part.strip *= square(dot(normal, out));
      }
    }
    return part;
  }

  /// The field (d - d^2 tr S / 2) n has the divergence 1, so its flux is the volume of the strip.
  void measure(const SurfacePatch<D>& patch, const WallFace<D>& wall, const Point<D>& out,
               WallPart<D>& part) const {
    constexpr int points = 1 << (D - 1);
    part.normal = patch.normal;
    part.area = part.strip = 0;
    for (int point = 0; point < points; ++point) {
      Point<D> place = mesh_.middle(wall.face, wall.axis);
      const double area = mesh_.area(wall.axis, wall.face) / points / mesh_.girth(place);
      for (int k = 1; k < D; ++k) {
        const int across = (wall.axis + k) % D;
        place[across] += ((point >> (k - 1) & 1) - 0.5) / std::sqrt(3.0) *
                         mesh_.width(across, wall.face.index[across]);
      }
      const double d = patch.distance(place);
      const Point<D> n = patch.gradient(place);
      const double facing = area * mesh_.girth(place) * dot(n, out) / norm(n);
      part.area += facing * (1 - d * patch.curvature());
      part.strip += facing * d * (1 - d * patch.curvature() / 2);
    }
  }

  void add_edge(int a, int b, Cell<D> cell, std::vector<WallEdge<D>>& edges) {
    Point<D> hint{};
    int count = 0;
    const Solid<D>* solid = nullptr;
    bool smooth = true;
    for (int corner = 0; corner < 4; ++corner) {
      const Cell<D> other = cell - (corner % 2) * unit(a) - (corner / 2) * unit(b);
      if (solids_.contains(other)) {
        ++count;
        solid = &solids_.at(other);
        smooth = smooth && solid->is_smooth();
        hint[a] += 2 * (corner % 2) - 1;
        hint[b] += corner < 2 ? -1 : 1;
      }
    }
    // Without a hint, no open face has the edge.
    if (!smooth || norm(hint) == 0) {
      return;
    }
    if (count == 2 && hint[b] == 0) {
      std::swap(a, b);
    }
    WallEdge<D> edge{cell, a, b, static_cast<int>(solid - solids_.all().data()),
                     count == 2 ? (hint[b] > 0 ? 1 : -1) : 0};
    const auto patch = patches_.fit(cell, a, b, *solid, hint);
    if (patch) {
      require_sliding_along(*patch, edge);
    }
    if (!(patch && EdgeFit<D>(mesh_, *patch, solid->wall, edge)()) && edge.away != 0) {
      extrapolate(solid->wall, edge);
    }
    edges.push_back(std::move(edge));
  }

  void require_sliding_along(const SurfacePatch<D>& patch, const WallEdge<D>& edge) const {
    const auto& wall = solids_.all()[edge.solid].wall.velocity;
    const Point<D> place = patch.foot + mesh_.wrap(edge.cell);
    const auto at = [&](const Point<D>& x) {
      return per_axis<D>([&](int a) { return wall[a](x, 0); });
    };
    // The patch is not exact, and the wall may stand still at some places.
    double scale = norm(at(place));
    for (int k = 0; k < D - 1; ++k) {
      scale += norm(
          at(place + width_along(mesh_.widths(edge.cell), patch.tangents[k]) * patch.tangents[k]));
    }
    if (!(std::abs(dot(at(place), patch.normal)) <= scale / 8)) {
      throw InvalidInput(message("solid ", edge.solid, "'s wall has the velocity ", at(place),
                                 " at ", place, ", where its normal is ", patch.normal,
                                 "; it must slide along itself"));
    }
  }

  /// Without a profile, the ghost lies on the line from the open face through the wall.
  void extrapolate(const Side& wall, WallEdge<D>& edge) {
    const Cell<D> open = edge.away > 0 ? edge.cell : edge.cell - unit(edge.b);
    Point<D> place = mesh_.middle(open, edge.a);
    const double height = place[edge.b];
    Point<2> crossing{};
    for (const Cell<D> fluid : {open, open - unit(edge.a)}) {
      if (mesh_.holds(fluid)) {
        crossing =
            crossing +
            Point<2>{patches_.crossing(edge.b, fluid, fluid - edge.away * unit(edge.b))[edge.b], 1};
      }
    }
    place[edge.b] = crossing[0] / crossing[1];
    const double step = std::abs(height - mesh_.middle(open - edge.away * unit(edge.b))[edge.b]);
    // The face carries the flux of its whole height, so even on the wall it is not held still.
    const double share =
        step / (greater(std::abs(height - place[edge.b]), step / 4) + wall.slip_length);
    edge.terms.push_back(
        {static_cast<std::int32_t>(open.offset), edge.a, 0, static_cast<float>(1 - share)});
    if (!wall.is_at_rest()) {
      edge.drives.push_back({place + mesh_.wrap(edge.cell), {}, {}});
      edge.drives.back().ghost[edge.a] = share;
    }
  }

  const Mesh<D>& mesh_;
  const Solids<D>& solids_;
  SurfacePatches<D> patches_;
};

} // namespace meniscus::detail
