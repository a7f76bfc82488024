#pragma once

// The velocity and the pressure on open sides. A face of a side that holds the pressure has the
// acceleration of the face behind it, and the projection then gives it what the mass needs.

#include <meniscus/grid/crossing.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/stepping.hpp>

#include <cmath>
#include <limits>
#include <span>
#include <vector>

namespace meniscus::detail {

/// The pressure's rule: it is given on the outflow and pressure sides.
template <GridPolicy G> HaloRule pressure_rule(const G& grid) {
  HaloRule rule;
  for (int axis = 0; axis < G::dimension; ++axis) {
    for (const End end : both_ends) {
      rule.set_odd(axis, end, grid.sides()(axis, end).holds_pressure());
    }
  }
  return rule;
}

template <GridPolicy G> class OpenSides {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// An outflow has the pressure `ambient` at its top.
  [[gnu::cold]] OpenSides(const G& grid, double ambient)
      : grid_(grid), ambient_(ambient), excess_(grid.open_faces().size()), laplace_(excess_.size()),
        pressures_(excess_.size()) {}

  /// Clears what forces such as weight add to each face's pressure, and returns it to be added to.
  std::span<double> unload() {
    std::ranges::fill(excess_, 0);
    std::ranges::fill(laplace_, 0);
    return excess_;
  }

  /// What surface tension gives the gas at each face beyond the face's own pressure.
  std::span<double> laplace_pressures() { return laplace_; }

  /// The gas's pressure at that time on each open face, or NaN on an inflow.
  std::span<const double> gas_pressures(double time) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const Side& side = side_of(open);
      pressures_[item] = given_pressure(open, time) + excess_[item] + laplace_[item];
      if (side.holds_pressure() && !std::isfinite(pressures_[item])) {
        throw SimulationError(message("the pressure on the ", Sides::name(open.axis, open.end),
                                      " side is ", pressures_[item], " at ", open.centre));
      }
      ++item;
    }
    return pressures_;
  }

  /// What enters has no gradient upstream, so it lacks the convection of the face behind. Backflow
  /// comes from rest, which costs it pressure; else a jet could feed itself.
  [[gnu::cold]] void predict(const FaceField<G>& last, const StepTimes& step, FaceField<G>& next) {
    const Vec<double, 2 * D> backflow = find_backflow(last, step.time);
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const Cell<D> behind = open.face - open.outward() * grid_.layout().unit(open.axis);
      const T own = last[open.axis][open.face];
      const T inner = last[open.axis][behind];
      const auto entered = static_cast<T>(greater(-open.outward() * own * step.kick, 0.0)) *
                           grid_.metric().inverse_width(open.axis, open.cell);
      const T from_rest = static_cast<T>(backflow[side_number(open.axis, open.end)]) * own;
      next[open.axis][open.face] =
          own + next[open.axis][behind] - inner + lesser(entered, T{1}) * (inner - own - from_rest);
    }
    // It has no velocity along the side either.
    for (const OpenFace<D>& open : grid_.open_faces()) {
      for (int along = 0; along < D; ++along) {
        const Cell<D> unit = grid_.layout().unit(along);
        if (D > 1 && along != open.axis && !is_blocked(grid_, along, open.cell - unit)) {
          const double inward = -open.outward() * at_face(last[open.axis].read(), open.face, unit);
          const double entered =
              greater(inward * step.kick, 0.0) * grid_.metric().inverse_width(open.axis, open.cell);
          next[along][open.cell] -=
              static_cast<T>(backflow[side_number(open.axis, open.end)] * lesser(entered, 1.0)) *
              last[along][open.cell];
        }
      }
    }
  }

  /// The solvers take the pressure on a side to be `reference`. This adds the push of the rest to
  /// the velocity and to the projection's right-hand side.
  [[gnu::cold]] void push(const FaceField<G>& inverse_density, double reference,
                          const StepTimes& step, FaceField<G>& velocity, CellField<G>& rhs) {
    const auto metric = grid_.metric();
    gas_pressures(step.time);
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      // In this order an atmosphere costs the head no digits.
      if (const double excess = given_pressure(open, step.time) - reference + excess_[item++];
          side_of(open).holds_pressure()) {
        const double inward = 2 * excess * inverse_density[open.axis][open.face] *
                              metric.inverse_distance(open.axis, open.face);
        velocity[open.axis][open.face] -= static_cast<T>(open.outward() * step.kick * inward);
        rhs[open.cell] += static_cast<T>(inward * open.area / metric.volume(open.cell));
      }
    }
  }

  /// Throws if more is pumped into a pocket than out of it, or less, and nothing can give way.
  [[gnu::cold]] void require_room(double time, std::span<const double> dilatable) {
    tally([&](const OpenFace<D>& open) {
      return side_of(open).velocity[open.axis](open.centre, time);
    });
    for (std::size_t pocket = 0; pocket < tallies_.size(); ++pocket) {
      const Vec<double, 3>& flow = tallies_[pocket];
      if (flow[free_area] == 0 && dilatable[pocket] == 0 &&
          std::abs(flow[net]) > (1e-10 + std::numeric_limits<T>::epsilon()) * flow[gross]) {
        throw InvalidInput(message(
            "the net inflow into the closed, incompressible ",
            tallies_.size() > 1 ? "pocket of fluid" : "box", " is ", -flow[net], " at time ", time,
            "; it must be zero unless there is an outflow side, a pressure side or a compressible "
            "gas"));
      }
    }
  }

  /// The projection leaves a little divergence. Where nothing dilates, its sum is taken off the
  /// sides that hold the pressure, so that exactly as much leaves as enters.
  [[gnu::cold]] void close_budget(std::span<const double> dilatable, FaceField<G>& velocity) {
    tally([&](const OpenFace<D>& open) -> double { return velocity[open.axis][open.face]; });
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const int pocket = grid_.solids().pocket(open.cell);
      if (side_of(open).holds_pressure() && dilatable[pocket] == 0) {
        velocity[open.axis][open.face] -=
            static_cast<T>(open.outward() * tallies_[pocket][net] / tallies_[pocket][free_area]);
      }
    }
  }

private:
  enum Tally { net, gross, free_area };

  const Side& side_of(const OpenFace<D>& open) const { return grid_.sides()(open.axis, open.end); }

  void tally(const std::invocable<OpenFace<D>> auto& velocity) {
    tallies_.assign(grid_.solids().pocket_count(), {});
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const double flow = open.outward() * velocity(open) * open.area;
      Vec<double, 3>& sums = tallies_[grid_.solids().pocket(open.cell)];
      sums = sums +
             Vec<double, 3>{flow, std::abs(flow), side_of(open).holds_pressure() ? open.area : 0};
    }
    grid_.communicator().sum(tallies_);
  }

  double given_pressure(const OpenFace<D>& open, double time) const {
    const Side& side = side_of(open);
    return side.kind == Side::Kind::pressure ? side.pressure(open.centre, time)
                                             : (side.holds_pressure() ? ambient_ : std::nan(""));
  }

  /// The share of what enters each side that is backflow. On a pressure side it is what leaves
  /// again by that side, or what leaves by another at no lower pressure with less kinetic energy
  /// than it brought. Flow that a difference of pressure or a force drives through has none.
  [[gnu::cold]] Vec<double, 2 * D> find_backflow(const FaceField<G>& velocity, double time) {
    enum Sum { in, out, energy_in, energy_out, pressure, area };
    flows_.assign(2 * D, {});
    for (const OpenFace<D>& open : grid_.open_faces()) {
      if (side_of(open).holds_pressure()) {
        const double speed = open.outward() * velocity[open.axis][open.face];
        Vec<double, 6>& sums = flows_[side_number(open.axis, open.end)];
        sums[speed < 0 ? in : out] += open.area * std::abs(speed);
        sums[speed < 0 ? energy_in : energy_out] += open.area * std::abs(speed) * square(speed);
        sums[pressure] += open.area * (given_pressure(open, time) - ambient_);
        sums[area] += open.area;
      }
    }
    grid_.communicator().sum(flows_);
    return per_axis<2 * D>([&](int side) {
      const Vec<double, 6>& own = flows_[side];
      if (grid_.sides()(side / 2, both_ends[side % 2]).kind == Side::Kind::outflow) {
        return 1.0;
      }
      if (!(own[energy_in] > 0)) {
        return 0.0;
      }
      Vec<double, 6> level{};
      for (const Vec<double, 6>& other : flows_) {
        const double drop = own[pressure] / own[area] - other[pressure] / other[area];
        level = other[area] > 0 && drop <= 1e-13 * ambient_ ? level + other : level;
      }
      const double through = lesser(level[out] / level[in], 1.0) *
                             greater(1 - level[energy_out] / level[energy_in], 0.0);
      return greater(lesser(own[out] / own[in], 1.0), through);
    });
  }

  G grid_;
  double ambient_;
  std::vector<double> excess_;
  std::vector<double> laplace_;
  std::vector<double> pressures_;
  std::vector<Vec<double, 6>> flows_;
  std::vector<Vec<double, 3>> tallies_;
};

} // namespace meniscus::detail
