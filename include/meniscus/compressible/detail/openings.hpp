#pragma once

// The inflow, outflow and pressure sides. A scheme hands over the state at the inner edge of each
// open face, and gets back what crosses it. The halo serves only slopes and what is carried in.

#include <meniscus/compressible/detail/half_riemann.hpp>
#include <meniscus/compressible/detail/tile.hpp>
#include <meniscus/grid/crossing.hpp>

#include <algorithm>
#include <cmath>
#include <exception>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// What crosses an open face.
template <int D> struct Passage {
  FluidState<D> state;
  double fraction = 0;
  bool enters = false;
  /// That of the fluid inside, next to what enters.
  double inner_density = 0;
};

template <GridPolicy G> class Openings {
  static constexpr int D = G::dimension;

public:
  /// What enters has the entropy of `liquid` or `gas`. An outflow holds the liquid's pressure.
  Openings(const G& grid, const StiffenedMixture& mixture, const RiemannState& liquid,
           const RiemannState& gas)
      : grid_(grid), mixture_(mixture), liquid_(liquid), gas_(gas), any_(grid.has_open_side()),
        given_(grid.open_faces().size()), passages_(given_.size()) {}

  /// It is the same in all blocks.
  bool any() const { return any_; }

  /// Asks the sides of that axis for their values.
  void prepare(int axis, double time) {
    for_each_face(
        axis, [&](std::size_t item, const OpenFace<D>& open) { given_[item] = ask(open, time); });
  }

  /// The cells per time that the fastest wave from an open side crosses, in any block.
  [[gnu::noinline]] double fastest_rate(const CompressibleFields<G>& fields, double time) const {
    double rate[] = {0};
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const Passage<D> passage = estimate(open, ask(open, time), fields);
      const auto& [density, velocity, pressure] = passage.state;
      const double sound = greater(
          mixture_.fluid(passage.fraction).sound_speed(density, pressure),
          mixture_.fluid(fields.fraction[open.cell]).sound_speed(passage.inner_density, pressure));
      rate[0] = greater(rate[0], (std::abs(velocity[open.axis]) + sound) *
                                     grid_.metric().inverse_width(open.axis, open.cell));
    }
    grid_.communicator().maximum(rate);
    return rate[0];
  }

  /// Estimates the passages from the cells, and continues the flow linearly through them.
  [[gnu::noinline]] void fill_halo(CompressibleFields<G>& fields, int axis) {
    for_each_face(axis, [&](std::size_t item, const OpenFace<D>& open) {
      const Passage<D>& passage = passages_[item] = estimate(open, given_[item], fields);
      const FluidState<D> own = fields.at(open.cell);
      const FluidState<D> beyond{2 * passage.state.density - own.density,
                                 2 * passage.state.velocity - own.velocity,
                                 2 * passage.state.pressure - own.pressure};
      const bool smooth = passage.fraction == fields.fraction[open.cell] &&
                          mixture_.admits(beyond.density, beyond.pressure, passage.fraction);
      for (int layer = 1; layer <= sweep_reach; ++layer) {
        fields.set(outside(open, layer), smooth ? beyond : passage.state);
        fields.fraction[outside(open, layer)] = static_cast<typename G::Scalar>(passage.fraction);
      }
    });
  }

  /// Settles what crosses a face, from the state at its inner edge. Threads may call it.
  const Passage<D>& settle(std::size_t item, const FluidState<D>& edge, double fraction) {
    return passages_[item] = solve(grid_.open_faces()[item], given_[item], edge, fraction);
  }

  Passage<D>& passage(std::size_t item) { return passages_[item]; }

  /// The cell of the halo that lies that many layers beyond the face.
  Cell<D> outside(const OpenFace<D>& open, int layer) const {
    return open.cell + layer * open.outward() * grid_.layout().unit(open.axis);
  }

  void for_each_face(int axis, const std::invocable<std::size_t, OpenFace<D>> auto& body) const {
    for (std::size_t item = 0; item < given_.size(); ++item) {
      if (const OpenFace<D>& open = grid_.open_faces()[item]; open.axis == axis) {
        body(item, open);
      }
    }
  }

  /// The open faces of a tile's cells, along its sweep.
  void for_each_face(const Tile<D>& tile,
                     const std::invocable<std::size_t, OpenFace<D>> auto& body) const {
    for (const End end : both_ends) {
      for (const OpenFace<D>& open : faces_of(tile, end)) {
        body(static_cast<std::size_t>(&open - grid_.open_faces().data()), open);
      }
    }
  }

  /// Adds the passages of a sweep that has succeeded to the totals.
  [[gnu::noinline]] void count(const Sweep& sweep) {
    const Sides& sides = grid_.sides();
    if (!sides(sweep.axis, End::low).is_open() && !sides(sweep.axis, End::high).is_open()) {
      return;
    }
    double sums[8]{};
    for_each_face(sweep.axis, [&](std::size_t item, const OpenFace<D>& open) {
      const auto& [state, gas, enters, inner_density] = passages_[item];
      const double volume = open.outward() * state.velocity[open.axis] * open.area * sweep.dt;
      double* const side = sums + 4 * static_cast<int>(open.end);
      side[0] += volume * (1 - gas);
      side[1] += volume * gas;
      side[2] += volume * (1 - gas) * state.density;
      side[3] += volume * gas * state.density;
    });
    grid_.communicator().sum(sums);
    for (const End end : both_ends) {
      const double* const side = sums + 4 * static_cast<int>(end);
      Crossing& total = totals_[side_number(sweep.axis, end)];
      total.liquid_volume += side[0];
      total.gas_volume += side[1];
      total.liquid_mass += side[2];
      total.gas_mass += side[3];
    }
  }

  const CrossedSides<D>& totals() const { return totals_; }

  void keep(Archive& archive) { totals_.keep(archive); }

private:
  /// An inflow's velocity, or the pressure of another side, beyond which the fluid rests.
  struct Given {
    Point<D> velocity{};
    double pressure = 0;
  };

  static double density_at(const RiemannState& source, double pressure) {
    const auto [gamma, pi] = source.fluid;
    return source.density *
           std::pow(greater(pressure + pi, 0.0) / (source.pressure + pi), 1 / gamma);
  }

  /// The grid lists its open faces by side and then in memory order, so a tile's follow each other.
  [[gnu::noinline]] std::span<const OpenFace<D>> faces_of(const Tile<D>& tile, End end) const {
    const int axis = tile.axis();
    const int edge = end == End::low ? 0 : grid_.interior().high[axis] - 1;
    if (!any_ || edge < tile.cells().low[axis] || edge >= tile.cells().high[axis] ||
        !grid_.sides()(axis, end).is_open() || !grid_.has_side(axis, end)) {
      return {};
    }
    const IndexBox<D> layer = tile.cells().sliced(axis, edge, edge + 1);
    const std::span<const OpenFace<D>> all = grid_.open_faces();
    const auto first = std::partition_point(all.begin(), all.end(), [&](const OpenFace<D>& open) {
      return std::pair(side_number(open.axis, open.end), open.cell.offset) <
             std::pair(side_number(axis, end), layer.cell(layer.low).offset);
    });
    return {first, static_cast<std::size_t>(layer.size())};
  }

  [[gnu::noinline]] Given ask(const OpenFace<D>& open, double time) const try {
    const Side& side = grid_.sides()(open.axis, open.end);
    const Given given{per_axis<D>([&](int axis) { return side.velocity[axis](open.centre, time); }),
                      side.kind == Side::Kind::pressure ? side.pressure(open.centre, time)
                                                        : liquid_.pressure};
    const auto subject = [&] {
      return message("at ", open.centre, " and time ", time, ", the ",
                     Sides::name(open.axis, open.end), " side's ");
    };
    if (!std::isfinite(norm(given.velocity))) {
      throw InvalidInput(message(subject(), "velocity is ", given.velocity, "; it must be finite"));
    }
    const double pi = open.given_gas > 0 ? gas_.fluid.pi : greater(liquid_.fluid.pi, gas_.fluid.pi);
    if (side.holds_pressure() && !(std::isfinite(given.pressure) && given.pressure + pi > 0)) {
      throw InvalidInput(message(subject(), "pressure is ", given.pressure, " and pi is ", pi,
                                 "; p + pi must be positive and finite"));
    }
    return given;
  } catch (const std::exception& error) {
    grid_.communicator().fail(error.what());
    throw;
  }

  Passage<D> estimate(const OpenFace<D>& open, const Given& given,
                      const CompressibleFields<G>& fields) const {
    // A radial flow keeps its volume flux on the way to the face.
    const Cell<D> inner_face = open.face - open.outward() * grid_.layout().unit(open.axis);
    FluidState<D> edge = fields.at(open.cell);
    edge.velocity[open.axis] *= (1 + grid_.metric().area(open.axis, inner_face) / open.area) / 2;
    return solve(open, given, edge, fields.fraction[open.cell]);
  }

  [[gnu::noinline]] Passage<D> solve(const OpenFace<D>& open, const Given& given,
                                     const FluidState<D>& edge, double fraction) const {
    const int axis = open.axis;
    const RiemannState inner{edge.density, open.outward() * edge.velocity[axis], edge.pressure,
                             mixture_.fluid(fraction)};
    RiemannState face = grid_.sides()(axis, open.end).holds_pressure()
                            ? with_pressure(inner, given.pressure)
                            : with_velocity(inner, open.outward() * given.velocity[axis]);
    const bool enters = face.velocity < 0;
    const bool is_given = enters && open.given_gas >= 0;
    const RiemannState& source = open.given_gas > 0 ? gas_ : liquid_;
    if (!enters) {
      face = leaving(inner, face);
    } else if (is_given && face.pressure < least_pressure(source)) {
      // A gas cannot hold back a liquid under tension.
      face = with_pressure(inner, least_pressure(source));
    }
    Passage<D> passage{{face.density, enters ? given.velocity : edge.velocity, face.pressure},
                       is_given ? open.given_gas : fraction,
                       enters,
                       face.density};
    passage.state.velocity[axis] = open.outward() * face.velocity;
    if (is_given) {
      passage.state.density = density_at(source, face.pressure);
    } else if (enters && fraction > 0 && fraction < 1) {
      // A smeared interface can be as heavy as the liquid and as soft as the gas. Drawn in again
      // and again, it would be compressed without bound.
      passage.state.density =
          lesser(face.density, greater(edge.density, density_at(liquid_, face.pressure)));
    }
    return passage;
  }

  G grid_;
  StiffenedMixture mixture_;
  RiemannState liquid_;
  RiemannState gas_;
  bool any_;
  std::vector<Given> given_;
  std::vector<Passage<D>> passages_;
  CrossedSides<D> totals_;
};

} // namespace meniscus::detail
