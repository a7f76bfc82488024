#pragma once

// The force on a wall is the momentum that the scheme hands to its shut faces, so the forces on all
// walls and the fluid's momentum balance as they should.

#include <meniscus/flow/two_phase_flow.hpp>

#include <vector>

namespace meniscus {

/// What the fluid does to a wall.
template <int D> struct Load {
  /// Of the pressure above the flow's own, the viscous stress, and the pull of contact lines.
  Point<D> force{};
  /// A plane flow has only its last component.
  Point<3> torque{};
  /// Into the fluid, in the last step.
  double heat_flow = 0;
};

template <int D> struct WallLoads {
  std::vector<Load<D>> solids;
  /// By `2 * axis + end`.
  std::vector<Load<D>> sides;

  const Load<D>& side(int axis, End end) const {
    detail::require_within("the axis", axis, 0, D - 1);
    return sides[detail::side_number(axis, end)];
  }
};

namespace detail {

template <GridPolicy G> class LoadSums {
  static constexpr int D = G::dimension;

public:
  struct Fields {
    const CellField<G>& fraction;
    const Velocity<G>& velocity;
    const CellField<G>& pressure;
    /// What that lacks of the pressure above the flow's own.
    double pressure_offset;
    const CellField<G>& density;
    /// One over the viscosity, with a layer of halo.
    CellField<G> fluidity;
  };

  LoadSums(const G& grid, Fields fields, const Point<D>& about)
      : grid_(grid), fields_(std::move(fields)), about_(about),
        sums_(2 * D + grid.solids().all().size()) {}

  /// `force_density(place, density)` is what acts on the fluid's volume.
  [[gnu::cold]] void add_stresses(const FunctionRef<Point<D>(Point<D>, double)>& force_density) {
    for_each_wall([&](int wall, int axis, Cell<D> face, Cell<D> cell) {
      const double area = grid_.metric().area(axis, face);
      const Point<D> place = face_centre(grid_, axis, face);
      const double weight = force_density(place, fields_.density[cell])[axis];
      push(wall, axis, place,
           area * ((face.offset == cell.offset ? 1 : -1) * normal_stress(axis, cell) +
                   weight * grid_.metric().width(axis, cell) / 2));
      if (wall < 2 * D) {
        add_side_shear(wall, axis, face, cell);
      }
    });
    for (int a = 0; a < D && !grid_.solids().empty(); ++a) {
      for (int b = a + 1; b < D; ++b) {
        add_staircase_shear(a, b);
      }
    }
    if (const SmoothSurface<D>* surface = grid_.smooth_surface()) {
      for (std::size_t item = 0; item < surface->edges.size(); ++item) {
        const WallEdge<D>& edge = surface->edges[item];
        if (inner_edges(edge.a, edge.b).contains(edge.cell.index)) {
          shear(2 * D + edge.solid, edge.a, edge.b, edge.cell,
                fields_.velocity.walls()->stress(item, fields_.fraction, fields_.fluidity));
        }
      }
      for (std::size_t item = 0; const WallFace<D>& wall : grid_.solids().walls()) {
        const WallPart<D>& part = surface->parts[item++];
        add(number_of(wall.solid), part.place,
            part.strip * force_density(part.place, fields_.density[wall.fluid]));
      }
    }
  }

  /// `lag` is that of `ContactLines`.
  [[gnu::cold]] void add_contact_lines(double surface_tension, const CellField<G>* lag) {
    ContactSurvey<G> survey(grid_, [&](int wall) { return numbered_wall(grid_, wall).is_wall(); });
    survey.update(fields_.fraction);
    for (int last = -1; const auto& link : survey.links()) {
      if (std::exchange(last, link.sample) == link.sample) {
        continue;
      }
      const auto& sample = survey.samples()[link.sample];
      const Point<D> line = surface_tension * ContactSurvey<G>::line_in(sample);
      const Point<D>& normal = sample.view.normal;
      const double cosine = clamped(std::cos(survey.points()[link.point].static_angle) +
                                        (lag != nullptr ? (*lag)[sample.cell] : 0),
                                    -0.999, 0.999);
      const double sine = std::sqrt(1 - cosine * cosine);
      const Point<D> to_line = (cosine / sine) * survey.points()[link.point].forward - normal;
      add(sample.wall, cell_centre(grid_, sample.cell) + sample.view.distance * to_line,
          sine * norm(line) * normal - cosine * line);
    }
  }

  /// The heat that solids with a material conduct to the fluid.
  [[gnu::cold]] void add_conduction(const FaceField<G>& conductivity,
                                    const CellField<G>& temperature) {
    for (const auto& [axis, face, fluid, solid] : grid_.solids().walls()) {
      sums_[number_of(solid)][D + 3] += conductivity[axis][face] * grid_.metric().area(axis, face) *
                                        grid_.metric().inverse_distance(axis, face) *
                                        (temperature[solid] - temperature[fluid]);
    }
  }

  /// Walls are numbered as the sides, and then the solids.
  void add(int wall, const Point<D>& place, const Point<D>& force) {
    const Point<3> r = in_space(place - about_);
    const Point<3> f = in_space(force);
    const bool is_round = grid_.geometry(0) != Geometry::planar;
    for (int a = is_round ? 1 : 0; a < D; ++a) {
      sums_[wall][a] += force[a];
    }
    for (int a = 0; a < 3 && !is_round; ++a) {
      sums_[wall][D + a] += r[(a + 1) % 3] * f[(a + 2) % 3] - r[(a + 2) % 3] * f[(a + 1) % 3];
    }
  }

  /// `heat_flows` are those of the energy budget.
  [[gnu::cold]] WallLoads<D> total(const std::vector<double>& heat_flows) {
    grid_.communicator().sum(sums_);
    WallLoads<D> loads;
    for (std::size_t wall = 0; wall < sums_.size(); ++wall) {
      (wall < 2 * std::size_t{D} ? loads.sides : loads.solids)
          .push_back({per_axis<D>([&](int a) { return sums_[wall][a]; }),
                      per_axis<3>([&](int a) { return sums_[wall][D + a]; }),
                      sums_[wall][D + 3] + (heat_flows.empty() ? 0 : heat_flows[wall])});
    }
    return loads;
  }

private:
  Cell<D> unit(int axis) const { return grid_.layout().unit(axis); }
  auto u() const { return fields_.velocity.at_points().read(); }

  int number_of(Cell<D> solid) const {
    return 2 * D + static_cast<int>(&grid_.solids().at(solid) - grid_.solids().all().data());
  }

  void push(int wall, int axis, const Point<D>& place, double size) {
    Point<D> force{};
    force[axis] = size;
    add(wall, place, force);
  }

  /// Calls `visit(wall, axis, face, fluid cell)`. Through an open side the fluid carries momentum
  /// too, so that has no load.
  void for_each_wall(const FunctionRef<void(int, int, Cell<D>, Cell<D>)>& visit) const {
    for (int side = 0; side < 2 * D; ++side) {
      const int axis = side / 2;
      const End end = both_ends[side % 2];
      const int edge = end == End::low ? 0 : grid_.layout().cells()[axis] - 1;
      const int layers = grid_.has_side(axis, end) && !grid_.sides()(axis, end).is_open() ? 1 : 0;
      for_each_in_order(grid_.interior().sliced(axis, edge, edge + layers), [&](Cell<D> cell) {
        if (!grid_.solids().contains(cell)) {
          visit(side, axis, cell + (side % 2) * unit(axis), cell);
        }
      });
    }
    for (const auto& [axis, face, fluid, solid] : grid_.solids().walls()) {
      visit(number_of(solid), axis, face, fluid);
    }
  }

  double normal_stress(int axis, Cell<D> cell) const {
    const double stretch =
        (u()[axis][cell + unit(axis)] - u()[axis][cell]) * grid_.metric().inverse_width(axis, cell);
    return (2 * stretch - 2.0 / 3 * divergence(grid_.metric(), u(), cell)) /
               fields_.fluidity[cell] -
           fields_.pressure[cell] - fields_.pressure_offset;
  }

  double staircase_shear(int a, int b, Cell<D> edge) const {
    double fluidity = 0;
    for (int corner = 0; corner < 4; ++corner) {
      const Cell<D> cell = edge - (corner % 2) * unit(a) - (corner / 2) * unit(b);
      fluidity += grid_.solids().contains(cell) ? 0 : fields_.fluidity[cell] / 4;
    }
    return (gradient(grid_.metric(), u()[a], b, edge) + gradient(grid_.metric(), u()[b], a, edge)) /
           fluidity;
  }

  void add_side_shear(int side, int axis, Cell<D> face, Cell<D> cell) {
    for (int a = 0; a < D; ++a) {
      if (a != axis && free_faces(grid_, a).contains(cell.index) &&
          !grid_.solids().contains(cell - unit(a))) {
        Point<D> place = face_centre(grid_, axis, face);
        place[a] = grid_.face_coordinate(a, cell.index[a]);
        push(side, a, place,
             (side % 2 == 0 ? 1 : -1) * edge_area(a, axis, face) * staircase_shear(a, axis, face));
      }
    }
  }

  /// Where the shear on an edge acts on the faces normal to `along`.
  double edge_area(int along, int across, Cell<D> edge) const {
    const auto metric = grid_.metric();
    return (metric.area(across, edge) + metric.area(across, edge - unit(along))) / 2;
  }

  /// Those of this block that lie on no side.
  IndexBox<D> inner_edges(int a, int b) const {
    const IndexBox<D> box = free_faces(grid_, a);
    return box.sliced(b, free_faces(grid_, b).low[b], box.high[b]);
  }

  void add_staircase_shear(int a, int b) {
    for_each_in_order(inner_edges(a, b), [&](Cell<D> edge) {
      int count = 0;
      int wall = -1;
      for (int corner = 0; corner < 4; ++corner) {
        const Cell<D> cell = edge - (corner % 2) * unit(a) - (corner / 2) * unit(b);
        if (grid_.solids().contains(cell)) {
          ++count;
          wall = grid_.solids().at(cell).is_smooth() ? wall : number_of(cell);
        }
      }
      if (wall >= 0 && count < 3) {
        shear(wall, a, b, edge, staircase_shear(a, b, edge));
      }
    });
  }

  void shear(int wall, int a, int b, Cell<D> edge, double stress) {
    for (const int axis : {a, b}) {
      const int across = a + b - axis;
      for (const int below : {0, 1}) {
        const Cell<D> face = edge - below * unit(across);
        if (grid_.solids().contains(face) || grid_.solids().contains(face - unit(axis))) {
          push(wall, axis, face_centre(grid_, axis, face),
               (2 * below - 1) * stress * edge_area(axis, across, edge));
        }
      }
    }
  }

  const G& grid_;
  Fields fields_;
  Point<D> about_;
  /// The force, the torque and the heat flow.
  std::vector<Vec<double, D + 4>> sums_;
};

} // namespace detail

/// The loads on all solids and closed sides, with torques about that point. The pressure is known
/// from the first step on. It passes over the whole grid, and all ranks must call it.
template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
[[gnu::cold]] WallLoads<G::dimension> wall_loads(const TwoPhaseFlow<G, I, M, P, U>& flow,
                                                 const Point<G::dimension>& about = {}) {
  constexpr int D = G::dimension;
  const auto& step = detail::FlowAccess::step(flow);
  const auto& options = flow.options();
  detail::LoadSums<G> sums(
      flow.grid(),
      {flow.interface().fraction(), step.velocity(), step.projection().forecast(),
       step.gas().reference_pressure() - options.pressure, step.density().cells(), step.fluidity()},
      about);
  sums.add_stresses([&](const Point<D>& place, double density) {
    return per_axis<D>([&](int a) {
      return density * options.gravity[a](place, flow.time()) +
             options.body_force[a](place, flow.time());
    });
  });
  if constexpr (D > 1) {
    if (const auto* lines = static_cast<const detail::ContactLines<G>*>(step.contact_lines());
        step.surface_tension() > 0) {
      sums.add_contact_lines(step.surface_tension(), lines != nullptr ? lines->lag() : nullptr);
    }
  }
  if (!flow.has_energy_equation()) {
    return sums.total({});
  }
  sums.add_conduction(step.gas().heat()->conductivity(), flow.temperature_field());
  return sums.total(flow.energy_budget().heat_flows);
}

/// The volume of all solids within the box: the true one of those that are smooth.
template <GridPolicy G> [[gnu::cold]] double solid_volume(const G& grid) {
  double volume[] = {0};
  for (const auto cell : grid.solids().cells()) {
    volume[0] += grid.metric().volume(cell);
  }
  for (std::size_t item = 0; grid.smooth_surface() && item < grid.solids().walls().size(); ++item) {
    volume[0] -= grid.smooth_surface()->parts[item].strip;
  }
  grid.communicator().sum(volume);
  return volume[0];
}

} // namespace meniscus
