#pragma once

// The inflow, outflow and pressure sides. A scheme hands over the state at the inner edge of each
// open face, and gets back what crosses it. The halo serves only slopes and what is carried in.
// What crosses the non-reflecting sides is counted here too.

#include <meniscus/compressible/detail/half_riemann.hpp>
#include <meniscus/compressible/detail/tile.hpp>
#include <meniscus/grid/crossing.hpp>

#include <algorithm>
#include <cmath>
#include <exception>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

inline bool is_non_reflecting(const Side& side) { return side.kind == Side::Kind::non_reflecting; }

/// What a volume of that density and gas fraction holds of each fluid.
inline Crossing carried(double volume, double density, double gas) {
  return {volume * (1 - gas), volume * gas, volume * (1 - gas) * density, volume * gas * density};
}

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
        given_(grid.open_faces().size()), passages_(given_.size()),
        non_reflecting_(non_reflecting_faces(grid)),
        recorded_(given_.size() + non_reflecting_.size()) {}

  /// It is the same in all blocks.
  bool any() const { return any_; }

  /// Asks the sides of that axis for their values.
  void prepare(int axis, double time) {
    for_each_face(axis, [&](std::size_t item, const OpenFace<D>& open) {
      given_[item] = evaluate_side(open, time);
    });
  }

  /// The cells per time that the fastest wave from an open side crosses, in any block.
  [[gnu::noinline]] double fastest_rate(const CompressibleFields<G>& fields, double time) const {
    double rate[] = {0};
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const Passage<D> passage = estimate(open, evaluate_side(open, time), fields);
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
      for (const OpenFace<D>& open : faces_of(tile, end, grid_.open_faces())) {
        body(static_cast<std::size_t>(&open - grid_.open_faces().data()), open);
      }
    }
  }

  /// The same two for the non-reflecting sides, whose items follow those of the open faces.
  void
  for_each_non_reflecting_face(int axis,
                               const std::invocable<std::size_t, OpenFace<D>> auto& body) const {
    for (const OpenFace<D>& open : non_reflecting_) {
      if (open.axis == axis) {
        body(item_of(open), open);
      }
    }
  }

  void
  for_each_non_reflecting_face(const Tile<D>& tile,
                               const std::invocable<std::size_t, OpenFace<D>> auto& body) const {
    for (const End end : both_ends) {
      for (const OpenFace<D>& open : faces_of(tile, end, non_reflecting_)) {
        body(item_of(open), open);
      }
    }
  }

  /// Notes what crosses a face along its axis, per area and time. At an open face it stands in for
  /// what the passage carries. Threads may call it.
  void record(std::size_t item, const Crossing& flux) { recorded_[item] = flux; }

  /// Adds the passages of a sweep that has succeeded to the totals.
  [[gnu::noinline]] void count(const Sweep& sweep) {
    const Sides& sides = grid_.sides();
    if (!lets_through(sides(sweep.axis, End::low)) && !lets_through(sides(sweep.axis, End::high))) {
      return;
    }
    double sums[8]{};
    const auto add = [&](const OpenFace<D>& open, const Crossing& flux) {
      const double weight = open.outward() * open.area * sweep.dt;
      double* const side = sums + 4 * static_cast<int>(open.end);
      side[0] += weight * flux.liquid_volume;
      side[1] += weight * flux.gas_volume;
      side[2] += weight * flux.liquid_mass;
      side[3] += weight * flux.gas_mass;
    };
    for_each_face(sweep.axis, [&](std::size_t item, const OpenFace<D>& open) {
      const auto& [state, gas, enters, inner_density] = passages_[item];
      add(open, recorded_[item].value_or(carried(state.velocity[open.axis], state.density, gas)));
    });
    for_each_non_reflecting_face(sweep.axis, [&](std::size_t item, const OpenFace<D>& open) {
      add(open, recorded_[item].value_or(Crossing{}));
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

  /// The columns beside those of `totals()`: the mass through each non-reflecting side, and each
  /// fluid's through all sides.
  void visit_losses(std::invocable<Diagnostic> auto&& visit) const {
    constexpr std::string_view names[] = {"mass_out_left", "mass_out_right", "mass_out_bottom",
                                          "mass_out_top",  "mass_out_back",  "mass_out_front"};
    Crossing total;
    bool closed = true;
    for (int side = 0; side < 2 * D; ++side) {
      const Side& kind = grid_.sides()(side / 2, both_ends[side % 2]);
      const Crossing& crossed = totals_.at(side / 2, both_ends[side % 2]);
      if (is_non_reflecting(kind)) {
        visit(Diagnostic{names[side], crossed.mass()});
      }
      closed = closed && !lets_through(kind);
      total.liquid_mass += crossed.liquid_mass;
      total.gas_mass += crossed.gas_mass;
    }
    if (!closed) {
      visit(Diagnostic{"liquid_mass_out", total.liquid_mass});
      visit(Diagnostic{"gas_mass_out", total.gas_mass});
    }
  }

  void keep(Archive& archive) { totals_.keep(archive); }

private:
  /// An inflow's velocity, or the pressure of another side, beyond which the fluid rests.
  struct Given {
    Point<D> velocity{};
    double pressure = 0;
  };

  static bool lets_through(const Side& side) { return side.is_open() || is_non_reflecting(side); }

  [[gnu::cold]] static std::vector<OpenFace<D>> non_reflecting_faces(const G& grid) {
    std::vector<OpenFace<D>> faces;
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const int edge = end == End::low ? 0 : grid.interior().high[axis] - 1;
        const bool held = is_non_reflecting(grid.sides()(axis, end)) && grid.has_side(axis, end);
        const IndexBox<D> layer = grid.interior().sliced(axis, edge, edge + (held ? 1 : 0));
        for_each_in_order(layer, [&](Cell<D> cell) {
          const Cell<D> face = end == End::low ? cell : cell + grid.layout().unit(axis);
          if (!grid.solids().contains(cell)) {
            faces.push_back({axis, end, face, cell, face_centre(grid, axis, face),
                             grid.metric().area(axis, face), -1});
          }
        });
      }
    }
    return faces;
  }

  std::size_t item_of(const OpenFace<D>& non_reflecting) const {
    return given_.size() + static_cast<std::size_t>(&non_reflecting - non_reflecting_.data());
  }

  static double density_at(const RiemannState& source, double pressure) {
    const auto [gamma, pi] = source.fluid;
    return source.density *
           std::pow(greater(pressure + pi, 0.0) / (source.pressure + pi), 1 / gamma);
  }

  /// Faces are listed by side and then in memory order, so a tile's follow each other.
  [[gnu::noinline]] std::span<const OpenFace<D>> faces_of(const Tile<D>& tile, End end,
                                                          std::span<const OpenFace<D>> all) const {
    const int axis = tile.axis();
    const int edge = end == End::low ? 0 : grid_.interior().high[axis] - 1;
    if (all.empty() || edge < tile.cells().low[axis] || edge >= tile.cells().high[axis]) {
      return {};
    }
    const IndexBox<D> layer = tile.cells().sliced(axis, edge, edge + 1);
    const auto first = std::partition_point(all.begin(), all.end(), [&](const OpenFace<D>& open) {
      return std::pair(side_number(open.axis, open.end), open.cell.offset) <
             std::pair(side_number(axis, end), layer.cell(layer.low).offset);
    });
    const bool listed = first != all.end() && first->axis == axis && first->end == end;
    return {first, listed ? static_cast<std::size_t>(layer.size()) : 0};
  }

  [[gnu::noinline]] Given evaluate_side(const OpenFace<D>& open, double time) const try {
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
  std::vector<OpenFace<D>> non_reflecting_;
  std::vector<std::optional<Crossing>> recorded_;
  CrossedSides<D> totals_;
};

} // namespace meniscus::detail
