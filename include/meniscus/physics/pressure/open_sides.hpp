#pragma once

// The velocity and the pressure on open sides. A face of a side that holds the pressure has the
// acceleration of the face behind it, and the projection then gives it what the mass needs.

#include <meniscus/grid/domain.hpp>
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
  [[gnu::cold]] OpenSides(const G& grid, double ambient, const Point<D>& gravity)
      : grid_(grid), ambient_(ambient), gravity_(gravity), heads_(grid.open_faces().size()),
        pressures_(heads_.size()) {}

  /// The pressure at that time on each open face, or NaN on an inflow.
  std::span<const double> pressures(double time) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const Side& side = side_of(open);
      pressures_[item] = side.kind == Side::Kind::inflow    ? std::nan("")
                         : side.kind == Side::Kind::outflow ? ambient_ + heads_[item]
                                                            : side.pressure(open.centre, time);
      if (side.holds_pressure() && !std::isfinite(pressures_[item])) {
        throw SimulationError(message("the pressure on the ", Sides::name(open.axis, open.end),
                                      " side is ", pressures_[item], " at ", open.centre));
      }
      ++item;
    }
    return pressures_;
  }

  /// Finds the weight of the fluid that stands on each outflow.
  [[gnu::cold]] void weigh(const CellField<G>& density) {
    std::fill(heads_.begin(), heads_.end(), 0);
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        for (int along = 0; along < D; ++along) {
          if (grid_.sides()(axis, end).kind == Side::Kind::outflow && along != axis &&
              gravity_[along] != 0 && !grid_.periodic(along)) {
            add_heads(axis, end, along, density);
          }
        }
      }
    }
  }

  /// What enters has no gradient upstream, so it lacks the convection of the face behind. Through
  /// an outflow it comes from rest, which costs it pressure; else a jet could feed itself.
  [[gnu::cold]] void predict(const FaceField<G>& last, double kick, FaceField<G>& next) const {
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const Cell<D> behind = open.face - open.outward() * grid_.layout().unit(open.axis);
      const T own = last[open.axis][open.face];
      const T inner = last[open.axis][behind];
      const auto entered = static_cast<T>(greater(-open.outward() * own * kick, 0.0)) *
                           grid_.metric().inverse_width(open.axis, open.cell);
      const T from_rest = side_of(open).kind == Side::Kind::outflow ? own : 0;
      next[open.axis][open.face] =
          own + next[open.axis][behind] - inner + lesser(entered, T{1}) * (inner - own - from_rest);
    }
  }

  /// The solvers take the pressure on a side to be `reference`. This adds the push of the rest to
  /// the velocity and to the projection's right-hand side.
  [[gnu::cold]] void push(const FaceField<G>& inverse_density, double reference,
                          const StepTimes& step, FaceField<G>& velocity, CellField<G>& rhs) {
    const auto metric = grid_.metric();
    pressures(step.time);
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (const double excess = pressures_[item++] - reference; side_of(open).holds_pressure()) {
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

  /// The side's cells of all blocks are laid out in columns along the axis `along`, top first.
  [[gnu::cold]] void add_heads(int axis, End end, int along, const CellField<G>& density) {
    const std::size_t height = grid_.cells()[along];
    const int across = D == 3 ? 3 - axis - along : -1;
    weights_.assign(height * (across < 0 ? 1 : grid_.cells()[across]), 0);
    const auto for_each_face = [&](const auto& visit) {
      for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
        if (open.axis == axis && open.end == end) {
          const Vec<int, D> index = global_index(grid_, open.cell);
          visit(heads_[item],
                weights_[height * (across < 0 ? 0 : index[across]) +
                         (gravity_[along] > 0 ? index[along] : height - 1 - index[along])],
                std::abs(gravity_[along]) * density[open.cell] *
                    grid_.metric().width(along, open.cell));
        }
        ++item;
      }
    };
    for_each_face([](double& /*head*/, double& column, double own) { column = own; });
    grid_.communicator().sum(weights_);
    for (std::size_t place = 0; place < weights_.size(); ++place) {
      weights_[place] += place % height > 0 ? weights_[place - 1] : 0;
    }
    for_each_face([](double& head, double column, double own) { head += column - own / 2; });
  }

  G grid_;
  double ambient_;
  Point<D> gravity_;
  std::vector<double> heads_;
  std::vector<double> pressures_;
  std::vector<double> weights_;
  std::vector<Vec<double, 3>> tallies_;
};

} // namespace meniscus::detail
