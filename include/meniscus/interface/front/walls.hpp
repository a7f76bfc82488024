#pragma once

// Where a front meets sides and solids: how its vertices may move there, and the normals that the
// contact angle gives them. With those, a front that meets a wall at another angle has a sharp bend
// in its last element, whose pull is Young's force; and a spherical cap has none.

#include <meniscus/interface/front/mesh.hpp>

#include <cmath>
#include <limits>

namespace meniscus::detail {

/// The nearest point of the solid cells, and how the solid's true shape lies there.
template <int D> struct SolidContact {
  Point<D> place;
  /// Out of the solid. It is zero if none is near.
  Point<D> normal{};
  double angle = Side::right_angle;
  /// Then the place is on the true wall.
  bool smooth = false;
  bool has_moving_angle = false;
};

/// The place must lie in this block, or less than a cell from it. `anchor` is an image of it there.
template <int D>
[[gnu::cold, gnu::noinline]] SolidContact<D>
solid_contact(const FrontLattice<D>& lattice, const Point<D>& anchor, const Point<D>& place) {
  const Domain<D>& grid = lattice.grid();
  const Point<D> shift = lattice.into_box(anchor) - anchor;
  const Point<D> home = place + shift;
  const int refinement = lattice.refinement();
  const Point<D> at = (1.0 / refinement) * lattice.index(home);
  IndexBox<D> near = grid.interior();
  for (int a = 0; a < D; ++a) {
    const int first = grid.first_cell()[a];
    const int middle = clamped(floor_index(at[a]) - first, -2, near.high[a] + 1);
    near = near.sliced(a, grid.has_side(a, End::low) ? greater(middle - 1, 0) : middle - 1,
                       grid.has_side(a, End::high) ? lesser(middle + 2, near.high[a]) : middle + 2);
  }
  SolidContact<D> contact{place};
  Cell<D> solid{};
  Point<D> to_fluid{};
  double least = std::numeric_limits<double>::infinity();
  for_each_in_order(near, [&](Cell<D> cell) {
    const Vec<int, D> index = grid.first_cell() + cell.index;
    const Point<D> nearest = per_axis<D>([&](int a) {
      return clamped(home[a], lattice.ruler(a).face(refinement * index[a]),
                     lattice.ruler(a).face(refinement * (index[a] + 1)));
    });
    const Point<D> offset = per_axis<D>([&](int a) { return index[a] + 0.5 - at[a]; });
    if (!grid.solids().contains(cell)) {
      to_fluid = to_fluid + greater(1.5 - norm(offset), 0.0) * offset;
    } else if (norm(nearest - home) < least - 1e-9) {
      least = norm(nearest - home);
      contact.place = place + (nearest - home);
      solid = cell;
    }
  });
  if (std::isfinite(least)) {
    const Point<D> normal =
        grid.solids().normal(solid, lattice.in_space(lattice.into_box(home)), lattice.unit());
    // The shape's own normal may belong to a surface that the fluid does not touch.
    contact.normal = dot(normal, to_fluid) >= 0 ? normal : direction(to_fluid);
    if (const Solid<D>& body = grid.solids().at(solid);
        lattice.follows_true_walls() && body.is_smooth() && dot(normal, to_fluid) >= 0) {
      // On the steps of a staircase a contact line would catch.
      const Point<D> at_home = lattice.in_space(lattice.into_box(home));
      const double step = lattice.unit() / 100;
      const double depth =
          body.shape(at_home) * 2 * step /
          (body.shape(at_home + step * normal) - body.shape(at_home - step * normal)) /
          lattice.unit();
      if (std::abs(depth) < 1.5 * refinement * norm(scaled(lattice.widths(home), normal))) {
        contact.place = place - depth * normal;
        contact.smooth = true;
      }
    }
    contact.angle =
        grid.solids().at(solid).wall.static_angle(lattice.in_space(lattice.into_box(home)));
    contact.has_moving_angle = grid.solids().at(solid).wall.has_moving_angle();
  }
  return contact;
}

/// The side that a vertex slides on, normal to that axis.
template <int D> End end_of(const FrontMesh<D>& front, std::size_t vertex, int axis) {
  return front.places[vertex][axis] > 0 ? End::high : End::low;
}

template <int D> double side_angle(const FrontMesh<D>& front, std::size_t vertex, int axis) {
  const FrontLattice<D>& lattice = front.lattice;
  return lattice.grid()
      .sides()(axis, end_of(front, vertex, axis))
      .static_angle(lattice.in_space(lattice.into_box(front.places[vertex])));
}

/// The part of a vector that runs along the sides of a vertex.
template <int D> Point<D> along_sides(const FrontVertex<D>& vertex, const Point<D>& vector) {
  return per_axis<D>([&](int axis) { return vertex.on_side[axis] ? 0 : vector[axis]; });
}

/// The part of a step that runs along the sides and the solid that an owned vertex is bound to.
template <int D>
[[gnu::noinline]] Point<D> along_walls(const FrontMesh<D>& front, std::size_t vertex,
                                       const Point<D>& step) {
  const FrontVertex<D>& binding = front.vertices[vertex];
  const Point<D>& place = front.places[vertex];
  const Point<D> allowed =
      binding.footing == Footing::fixed ? Point<D>{} : along_sides(binding, step);
  if (binding.footing != Footing::sliding) {
    return allowed;
  }
  const Point<D> out =
      direction(along_sides(binding, solid_contact(front.lattice, place, place).normal));
  return allowed - dot(allowed, out) * out;
}

/// Where a step takes an owned vertex, as far as the sides and solids let it.
template <int D> Point<D> stepped(const FrontMesh<D>& front, std::size_t vertex, Point<D> step) {
  const FrontVertex<D>& binding = front.vertices[vertex];
  const FrontLattice<D>& lattice = front.lattice;
  const Point<D>& place = front.places[vertex];
  if (binding.is_bound()) {
    step = binding.is_held() ? Point<D>{} : along_walls(front, vertex, step);
    if (binding.footing == Footing::sliding) {
      step = along_sides(binding, solid_contact(lattice, place, place + step).place - place);
    }
  }
  return per_axis<D>([&](int a) {
    return lattice.periodic(a) ? place[a] + step[a]
                               : clamped(place[a] + step[a], 0.0, lattice.length()[a]);
  });
}

/// Where an owned vertex goes to keep up with a surface which shifts along its normal.
template <int D>
Point<D> shifted(const FrontMesh<D>& front, std::size_t vertex, const Point<D>& normal,
                 double shift) {
  if (front.vertices[vertex].is_bound()) {
    const Point<D> along = along_walls(front, vertex, normal);
    shift /= greater(dot(along, along), 0.1);
  }
  return stepped(front, vertex, shift * normal);
}

/// Turns the normal of a bound vertex until it has the contact angle with each of its walls.
template <int D>
[[gnu::noinline]] Point<D> at_contact_angle(const FrontMesh<D>& front, std::size_t vertex,
                                            const Point<D>& normal) {
  const FrontVertex<D>& binding = front.vertices[vertex];
  const auto lean = [](double angle) { return angle == Side::right_angle ? 0 : -std::cos(angle); };
  Point<D> across = per_axis<D>([&](int axis) {
    const End end = end_of(front, vertex, axis);
    return binding.on_side[axis]
               ? (end == End::low ? 1 : -1) * lean(side_angle(front, vertex, axis))
               : 0;
  });
  if (binding.footing == Footing::sliding) {
    const Point<D>& place = front.places[vertex];
    const SolidContact<D> solid = solid_contact(front.lattice, place, place);
    across = across + lean(solid.angle) * direction(along_sides(binding, solid.normal));
  }
  const Point<D> along = along_walls(front, vertex, direction(normal));
  const double rest = norm(along) > 1e-9 ? std::sqrt(greater(1 - dot(across, across), 0.0)) : 0;
  return direction(across + rest * direction(along));
}

/// Whether a bound vertex lies only on planes or axes of symmetry.
template <int D>
[[gnu::noinline]] bool is_on_mirrors(const FrontMesh<D>& front, std::size_t vertex) {
  bool mirrored = front.vertices[vertex].footing == Footing::free;
  for (int axis = 0; axis < D; ++axis) {
    const End end = end_of(front, vertex, axis);
    const bool on_axis = axis == 0 && front.lattice.girth(front.places[vertex]) == 0;
    mirrored = mirrored && (!front.vertices[vertex].on_side[axis] || on_axis ||
                            front.lattice.grid().sides()(axis, end).kind == Side::Kind::mirror);
  }
  return mirrored;
}

/// Whether hysteresis or speed turns a bound vertex from its wall's static angle.
template <int D>
[[gnu::noinline]] bool has_moving_angle(const FrontMesh<D>& front, std::size_t vertex) {
  const FrontVertex<D>& binding = front.vertices[vertex];
  const Point<D>& place = front.places[vertex];
  bool moves = binding.footing == Footing::sliding &&
               solid_contact(front.lattice, place, place).has_moving_angle;
  for (int axis = 0; axis < D; ++axis) {
    moves = moves ||
            (binding.on_side[axis] &&
             front.lattice.grid().sides()(axis, end_of(front, vertex, axis)).has_moving_angle());
  }
  return moves;
}

/// Which vertices on walls have a normal.
enum class WallNormals {
  all,
  /// Those that rest at the static angle, if surface tension acts.
  at_static_angle,
  on_mirrors
};

/// The unit normals at the vertices. Max's weights (J. Graphics Tools 4, 1999) make them exact on a
/// sphere. They are zero at fixed vertices, and at those on walls that are not `wanted`.
template <int D>
[[gnu::noinline, gnu::flatten]] void find_normals(const FrontMesh<D>& front,
                                                  std::vector<Point<D>>& normals,
                                                  WallNormals wanted = WallNormals::all) {
  refill(normals, front.places.size());
  for (const FrontElement<D>& element : front.elements) {
    const Corners<D> at = front.corners(element);
    const Point<D> area = element.dry ? Point<D>{} : element.area(at);
    const auto nearness = per_axis<D>([&](int k) {
      const Point<D> edge = at[(k + 1) % D] - at[k];
      return 1 / greater(dot(edge, edge), 1e-6 * D);
    });
    for_each_axis<D>([&](int k) {
      Point<D>& normal = normals[element.vertex[k]];
      normal = normal + nearness[k] * (D == 3 ? nearness[(k + 2) % D] : 1) * area;
    });
  }
  for (std::size_t vertex = 0; vertex < normals.size(); ++vertex) {
    const FrontVertex<D>& binding = front.vertices[vertex];
    if (!binding.owned || !binding.is_bound() || binding.footing == Footing::fixed ||
        binding.footing == Footing::pinned) {
      normals[vertex] = direction(normals[vertex]);
    } else if (wanted == WallNormals::all || is_on_mirrors(front, vertex) ||
               (wanted == WallNormals::at_static_angle && !has_moving_angle(front, vertex))) {
      normals[vertex] = at_contact_angle(front, vertex, normals[vertex]);
    } else {
      normals[vertex] = {};
    }
  }
  front.refresh(normals);
}

/// Lets go of the rim where the liquid's angle has fallen below the wall's.
template <int D>
[[gnu::cold, gnu::noinline]] void release_rims(FrontMesh<D>& front,
                                               std::vector<Point<D>>& normals) {
  find_normals(front, normals);
  for (std::size_t vertex = 0; vertex < normals.size(); ++vertex) {
    FrontVertex<D>& binding = front.vertices[vertex];
    for (int axis = 0; axis < D && binding.footing == Footing::pinned; ++axis) {
      const End end = end_of(front, vertex, axis);
      const Side& side = front.lattice.grid().sides()(axis, end);
      if (binding.on_side[axis] && side.kind == Side::Kind::inflow &&
          (end == End::low ? -1 : 1) * normals[vertex][axis] >
              std::cos(side_angle(front, vertex, axis))) {
        binding.footing = Footing::free;
      }
    }
  }
}

} // namespace meniscus::detail
