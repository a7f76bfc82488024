#pragma once

// The first half of a Lagrange-projection sweep: every face moves with its contact, so no mass
// crosses it. Second order is MUSCL-Hancock on the velocity and the pressure.
//
// A force enters as the jump in pressure that would balance it across each face. Slopes and Riemann
// problems see only what is left of the pressure's differences, so a balanced fluid stays at rest.

#include <meniscus/compressible/detail/sides.hpp>
#include <meniscus/compressible/detail/slopes.hpp>
#include <meniscus/compressible/riemann_solvers.hpp>

#include <cmath>

namespace meniscus::detail {

/// What the step changes, on the moved cells.
template <GridPolicy G> struct MovedCells {
  explicit MovedCells(const G& grid) : density(grid), velocity(grid), pressure(grid), swept(grid) {}

  CellField<G> density;
  CellField<G> velocity;
  CellField<G> pressure;
  /// The volume that each low face sweeps, per time and per area of the face at rest.
  CellField<G> swept;
};

template <RiemannSolver R, bool Forced = false> struct LagrangeStrips {
  StripMetric metric;
  Strip density, velocity, pressure, fraction;
  Strip gamma, pi, low_velocity, high_velocity, low_pressure, high_pressure;
  /// The pressure is that on the low side of the face.
  Strip swept, face_pressure, failed;
  /// Only if `Forced`: each face's jump, and the share of each cell that cavities take.
  Strip jump, cavity;
  double vapour_pressure = 0;
  double cavity_enthalpy = 0;

  template <GridPolicy G>
  void load(const G& grid, const Tile<G::dimension>& tile, const CompressibleFields<G>& now,
            const Sweep& sweep) {
    metric.load(grid, tile, sweep);
    tile.load(now.density, density);
    tile.load(now.velocity[sweep.axis], velocity, -1);
    tile.load(now.pressure, pressure);
    tile.load(now.fraction, fraction);
  }

  template <GridPolicy G>
  FailedCell<G::dimension> store(const G& grid, const Tile<G::dimension>& tile,
                                 MovedCells<G>& moved) const {
    const int axis = tile.axis();
    tile.store(density, moved.density);
    tile.store(velocity, moved.velocity);
    tile.store(pressure, moved.pressure);
    auto faces = tile.cells();
    faces.high[axis] +=
        faces.high[axis] == grid.interior().high[axis] || tile.ends_at_wall() ? 1 : 0;
    tile.store(swept, moved.swept, faces);
    return tile.first_flagged(failed);
  }

  [[gnu::noinline, gnu::flatten]] void move_faces(const StripLoops loops,
                                                  const StiffenedMixture mixture, double order) {
    const int step = loops.step;
    loops.near_cells([&](int i) { predict_edges(i, step, mixture.fluid(fraction[i]), order); });
    loops.faces([&](int i) { move_face(i, i - step); });
  }

  template <GridPolicy G>
  [[gnu::noinline]] void open_faces(const Tile<G::dimension>& tile, Openings<G>& openings) {
    openings.for_each_face(tile, [&](std::size_t item, const OpenFace<G::dimension>& open) {
      const int i = tile.place(open.cell);
      const bool low = open.end == End::low;
      const int face = tile.place(open.face);
      const double p = (low ? low_pressure : high_pressure)[i] + open.outward() * jump_at(face) / 2;
      // The density follows the pressure to the edge, or what flows back would gain entropy.
      const double expansion = std::pow((p + pi[i]) / (pressure[i] + pi[i]), 1 / gamma[i]);
      FluidState<G::dimension> edge{density[i] * expansion, {}, p};
      edge.velocity[open.axis] = (low ? low_velocity : high_velocity)[i];
      const auto& state = openings.settle(item, edge, fraction[i]).state;
      swept[face] = state.velocity[open.axis];
      face_pressure[face] = state.pressure - jump_at(face) / 2;
    });
  }

  [[gnu::noinline, gnu::flatten]] void advance(const StripLoops loops) {
    const int step = loops.step;
    loops.cells([&](int i) { update(i, i + step); });
  }

private:
  double jump_at(int face) const { return Forced ? jump[face] : 0; }

  /// The fluid as its waves find it. Cavities that a step does not close offer no resistance, so
  /// the impedance falls further once they exceed a step's usual strain; it would only brake the
  /// liquid.
  StiffenedGas softened_fluid(int i, const StiffenedGas fluid) const {
    if constexpr (Forced) {
      const double shifted = pressure[i] + fluid.pi;
      const double lacking = cavity_enthalpy * cavity[i] * (fluid.gamma - 1) / fluid.gamma;
      constexpr double usual_strain = 1e-3;
      const double soft = softened(shifted, lacking) / (1 + cavity[i] / usual_strain);
      return {fluid.gamma, fluid.pi - (shifted - soft)};
    } else {
      return fluid;
    }
  }

  void predict_edges(int i, int step, const StiffenedGas fluid, double order) {
    const double weight = beside_interface(fraction, i, step) ? 0 : order;
    const double u = velocity[i];
    const double p = pressure[i];
    const double du = velocity_slope(velocity, metric, i, step, weight);
    const double dp = weight * limited(p - pressure[i - step] - jump_at(i),
                                       pressure[i + step] - p - jump_at(i + step));
    const StiffenedGas soft = softened_fluid(i, fluid);
    const double strain = metric.inverse_width[i] * du + metric.spread[i] * u;
    const double later_u = u - metric.inverse_width[i] * dp / (2 * density[i]);
    const double later_p = p - soft.bulk_modulus(p) * strain / 2;
    const bool safe = later_p - std::abs(dp) / 2 + soft.pi > 0;
    low_velocity[i] = safe ? later_u - du / 2 : u;
    high_velocity[i] = safe ? later_u + du / 2 : u;
    low_pressure[i] = safe ? later_p - dp / 2 : p;
    high_pressure[i] = safe ? later_p + dp / 2 : p;
    gamma[i] = fluid.gamma;
    pi[i] = fluid.pi;
  }

  void move_face(int i, int low) {
    // Moving pi against the pressure keeps the impedance of the high side.
    const auto fluid = [&](int cell, double shift) {
      return StiffenedGas{gamma[cell], softened_fluid(cell, {gamma[cell], pi[cell]}).pi + shift};
    };
    const double rise = jump_at(i);
    const Contact contact =
        R::contact({density[low], high_velocity[low], high_pressure[low], fluid(low, 0)},
                   {density[i], low_velocity[i], low_pressure[i] - rise, fluid(i, rise)});
    // A curved face has the area of its place at the middle of the step.
    swept[i] =
        contact.velocity * (1 + (metric.spread[low] + metric.spread[i]) / 4 * contact.velocity);
    face_pressure[i] = contact.pressure;
    if constexpr (Forced) {
      const double beside = lesser(pressure[low], pressure[i] - rise);
      const double least = lesser(vapour_pressure, beside - std::abs(rise));
      const bool torn = cavity[low] + cavity[i] > 0;
      face_pressure[i] = torn ? greater(contact.pressure, least) : contact.pressure;
    }
  }

  void update(int i, int high) {
    const StiffenedGas fluid{gamma[i], pi[i]};
    const double u = velocity[i];
    const double p = pressure[i];
    const double strain = metric.outflow(i, swept[i], swept[high]);
    const double compression = 1 / (1 + strain);
    // The pressure acts through its gradient alone, which balances any geometry at rest.
    const double on_low_face = face_pressure[i] + jump_at(i);
    const double impulse = (on_low_face - face_pressure[high]) * metric.inverse_width[i] *
                           (1 + metric.spread[i] * u / 2);
    const double du = impulse / density[i];
    const double work =
        metric.outflow(i, (on_low_face - p) * swept[i], (face_pressure[high] - p) * swept[high]) +
        impulse * (u + du / 2);
    density[i] *= compression;
    velocity[i] = u + du;
    pressure[i] = p - (fluid.bulk_modulus(p) * strain + (fluid.gamma - 1) * work) * compression;
    const double crossed =
        greater(std::abs(swept[i]), std::abs(swept[high])) * metric.inverse_width[i];
    const double inflow = -metric.outflow(i, greater(swept[i], 0.0), lesser(swept[high], 0.0));
    const double margin =
        lesser(lesser(1 + strain, 1 - greater(crossed, inflow)), pressure[i] + fluid.pi);
    failed[i] = margin > 0 ? 0 : 1;
  }
};

/// Beyond an open face lies what enters, or else the moved cell, which is then what leaves.
template <GridPolicy G>
[[gnu::noinline]] void fill_moved_halo(const G& grid, Openings<G>& openings,
                                       CompressibleFields<G>& now, MovedCells<G>& moved, int axis) {
  using T = typename G::Scalar;
  fill_along(grid, moved.density, axis);
  fill_along(grid, moved.velocity, axis, true);
  fill_along(grid, moved.pressure, axis);
  openings.for_each_face(axis, [&](std::size_t item, const OpenFace<G::dimension>& open) {
    Passage<G::dimension>& passage = openings.passage(item);
    auto state = passage.state;
    if (!passage.enters) {
      state = {moved.density[open.cell], now.at(open.cell).velocity, moved.pressure[open.cell]};
      state.velocity[axis] = moved.velocity[open.cell];
      passage.state.density = state.density;
    }
    for (int layer = 1; layer <= sweep_reach; ++layer) {
      const auto beyond = openings.outside(open, layer);
      now.set(beyond, state);
      now.fraction[beyond] = static_cast<T>(passage.fraction);
      moved.density[beyond] = static_cast<T>(state.density);
      moved.velocity[beyond] = static_cast<T>(state.velocity[axis]);
      moved.pressure[beyond] = static_cast<T>(state.pressure);
    }
  });
}

template <RiemannSolver R, GridPolicy G>
[[gnu::noinline]] FailedCell<G::dimension>
lagrange_step(const G& grid, const StiffenedMixture& mixture, CompressibleFields<G>& now,
              MovedCells<G>& moved, const Sweep& sweep, Openings<G>& openings) {
  const int axis = sweep.axis;
  const auto failed = for_each_tile(grid, axis, sweep_reach, [&](const Tile<G::dimension>& tile) {
    LagrangeStrips<R> strips;
    strips.load(grid, tile, now, sweep);
    strips.move_faces(tile.loops(), mixture, sweep.second_order ? 1 : 0);
    strips.open_faces(tile, openings);
    strips.advance(tile.loops());
    return strips.store(grid, tile, moved);
  });
  fill_moved_halo(grid, openings, now, moved, axis);
  return failed;
}

} // namespace meniscus::detail
