#pragma once

// Carries an amount C p, where the capacity C follows the gas fraction and the potential p is
// continuous. The amount is conserved and the potential stays within its bounds, with any
// interface.
//
// Volume, capacity and amount move together in one sweep per axis, each with a limited slope in the
// measure of the one before (Easter, Mon. Wea. Rev. 121, 1993). The interface moves the capacity by
// fluxes of its own, so what the two differ by is then handed on from cell to cell.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/modules/module.hpp>
#include <meniscus/physics/momentum/convection.hpp>

#include <functional>

namespace meniscus::detail {

template <GridPolicy G> class PhaseTransport {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// The capacity and the potential of what enters by an open face, given its number.
  using Entering = std::function<Point<2>(std::size_t)>;

  [[gnu::cold]] explicit PhaseTransport(const G& grid)
      : grid_(grid), fluid_(grid, 1), volume_(grid), capacity_flux_(grid), amount_flux_(grid) {
    grid.solids().fill(fluid_, 0);
    fill_halo(grid, fluid_);
  }

  /// 1 in the fluid and 0 in solids.
  View<const std::int8_t, D> fluid() const { return fluid_.read(); }

  double total(const CellField<G>& capacity, const CellField<G>& potential) const {
    return sum(grid_, grid_.interior(),
               [metric = grid_.metric(), in = fluid(), c = capacity.read(),
                p = potential.read()](Cell<D> cell) {
                 return double{metric.volume(cell)} * in[cell] * c[cell] * p[cell];
               });
  }

  /// The least and the greatest.
  Point<2> bounds(const CellField<G>& potential) const {
    const Point<2> most =
        maximum(grid_, grid_.interior(), [in = fluid(), p = potential.read()](Cell<D> c) {
          const T outside = in[c] != 0 ? 0 : -std::numeric_limits<T>::max();
          return Vec<T, 2>{outside - p[c], outside + p[c]};
        });
    return {-most[0], most[1]};
  }

  /// Takes `capacity` from the step's start to `wanted`, and returns the amount that has left. A
  /// unit of gas has a capacity of 1.
  double move(const FlowState<G>& state, const Entering& entering, const CellField<G>& wanted,
              CellField<G>& capacity, CellField<G>& potential) {
    const double before = total(capacity, potential);
    double left[] = {0};
    // Up to half a cell, no cell can give more than it holds.
    const int parts =
        static_cast<int>(std::ceil(2 * state.step.dt * crossing_rate(state.velocity)));
    volume_.fill(1);
    for (int part = 0; part < parts; ++part) {
      for (int turn = 0; turn < D; ++turn) {
        const int axis = reversed_ ? D - 1 - turn : turn;
        left[0] += sweep(axis, state.velocity[axis], static_cast<T>(state.step.dt / parts),
                         entering, capacity, potential);
      }
      reversed_ = !reversed_;
    }
    grid_.communicator().sum(left);
    dilate(state, capacity, potential);
    hand_on(state.fraction, wanted, capacity, potential);
    const Point<2> limits = bounds(potential);
    // What is still misplaced takes its share of the amount from where it lies.
    const Point<3> rest =
        sum(grid_, grid_.interior(),
            [metric = grid_.metric(), in = fluid(), c = capacity.view(), goal = wanted.read(),
             p = potential.read(), weight = volume_.view()](Cell<D> cell) {
              const double excess = in[cell] * (c[cell] - goal[cell]);
              weight[cell] = static_cast<T>(lesser(std::abs(excess) / goal[cell], 1.0));
              c[cell] = goal[cell];
              return double{metric.volume(cell)} *
                     Point<3>{excess, std::abs(excess), std::abs(excess) * p[cell]};
            });
    // The interface may have let another share of each phase through the sides.
    left[0] += grid_.has_open_side() && rest[1] > 0 ? rest[0] * rest[2] / rest[1] : 0;
    restore(before - left[0], limits, capacity, potential, true);
    return left[0];
  }

  /// Moves the potential towards one of its limits until the amount is right: first where the last
  /// move left weights, if `weighted`, and then everywhere.
  void restore(double amount, const Point<2>& limits, const CellField<G>& capacity,
               CellField<G>& potential, bool weighted = false) {
    const auto p = potential.view();
    for (int pass = weighted ? 0 : 1; pass < 2; ++pass) {
      const double missing = amount - total(capacity, potential);
      const auto room = [=, weight = volume_.read(),
                         goal = static_cast<T>(limits[missing > 0 ? 1 : 0])](Cell<D> c) {
        return (pass == 0 ? weight[c] : 1) * (goal - p[c]);
      };
      const double whole =
          sum(grid_, grid_.interior(),
              [=, metric = grid_.metric(), in = fluid(), c = capacity.read()](Cell<D> cell) {
                return double{metric.volume(cell)} * in[cell] * c[cell] * room(cell);
              });
      const auto share = static_cast<T>(whole != 0 ? clamped(missing / whole, 0.0, 1.0) : 0);
      for_each(grid_.interior(), [=](Cell<D> c) { p[c] += share * room(c); });
    }
  }

  void keep(Archive& archive) { archive("reversed", reversed_); }

private:
  static constexpr T tiny = std::numeric_limits<T>::min();

  double crossing_rate(const FaceField<G>& velocity) const {
    return maximum(
        grid_, grid_.interior(), [metric = grid_.metric(), u = velocity.read()](Cell<D> c) {
          return sum_over_axes<D>([&](int a) {
            return greater(metric.net_outflow(a, c, -std::abs(u[a][c]), 0),
                           metric.net_outflow(a, c, 0, std::abs(u[a][c + metric.unit(a)])));
          });
        });
  }

  /// `capacity` is per volume of the moved fluid. Returns the amount that leaves this block's
  /// sides.
  double sweep(int axis, const CellField<G>& velocity, T dt, const Entering& entering,
               CellField<G>& capacity, CellField<G>& potential) {
    for (CellField<G>* field : {&volume_, &capacity, &potential}) {
      fill_halo(grid_, *field, {.width = 2});
    }
    const auto metric = grid_.metric();
    const Cell<D> unit = metric.unit(axis);
    const auto u = velocity.read();
    const auto v = volume_.view();
    const auto c = capacity.view();
    const auto p = potential.view();
    const auto carried = capacity_flux_.view();
    const auto amount = amount_flux_.view();
    for_each(grid_.layout().faces(axis), [=, in = fluid()](Cell<D> face) {
      const Cell<D> step = (u[face] > 0 ? 1 : -1) * unit;
      const Cell<D> donor = u[face] > 0 ? face - unit : face;
      const auto differences = [&](View<T, D> field) {
        return Vec<T, 2>{in[donor - step] * (field[donor] - field[donor - step]),
                         field[donor + step] - field[donor]};
      };
      const T courant =
          dt / greater(v[donor], tiny) *
          metric.net_outflow(axis, donor, lesser(u[face], T{0}), greater(u[face], T{0}));
      // Superbee keeps the capacity as sharp as the interface; the potential has van Leer's slope.
      const Vec<T, 2> dc = differences(c);
      const Vec<T, 2> dp = differences(p);
      const T share = c[donor] + (1 - courant) / 2 *
                                     minmod(2 * minmod(dc[0], dc[1]),
                                            std::abs(dc[0]) > std::abs(dc[1]) ? dc[0] : dc[1]);
      carried[face] = u[face] * share;
      amount[face] =
          carried[face] * (p[donor] + (1 - courant * share / c[donor]) / 2 *
                                          minmod(2 * minmod(dp[0], dp[1]), (dp[0] + dp[1]) / 2));
    });
    double left = 0;
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (open.axis == axis && open.outward() * u[open.face] < 0) {
        const Point<2> state = entering(item);
        carried[open.face] = static_cast<T>(u[open.face] * state[0]);
        amount[open.face] = static_cast<T>(carried[open.face] * state[1]);
      }
      left += open.axis == axis ? open.outward() * open.area * dt * amount[open.face] : 0;
      ++item;
    }
    for_each(grid_.interior(), [=](Cell<D> cell) {
      const auto loss = [&](const auto& flux) {
        return dt * metric.net_outflow(axis, cell, flux[cell], flux[cell + unit]);
      };
      const T held = greater(c[cell] * v[cell] - loss(carried), tiny);
      p[cell] -= (loss(amount) - p[cell] * loss(carried)) / held;
      v[cell] -= loss(u);
      c[cell] = held / greater(v[cell], tiny);
    });
    return left;
  }

  /// Gas that has expanded into the volume that the sweeps left over is thinner for it.
  void dilate(const FlowState<G>& state, CellField<G>& capacity, CellField<G>& potential) const {
    for_each(grid_.interior(),
             [dilates = state.compressible, f = state.fraction.read(), v = volume_.read(),
              c = capacity.view(), p = potential.view()](Cell<D> cell) {
               const T held = c[cell] * v[cell];
               c[cell] = dilates && f[cell] > T{0.5} ? greater(held + 1 - v[cell], held / 2) : held;
               p[cell] *= held / c[cell];
             });
  }

  /// The excess of capacity spreads, with its potential, to where the interface has put it. It lies
  /// in layers a cell or two apart, which so many passes bring together.
  void hand_on(const CellField<G>& fraction, const CellField<G>& wanted, CellField<G>& capacity,
               CellField<G>& potential) {
    constexpr int passes = 6;
    const auto metric = grid_.metric();
    const auto c = capacity.view();
    const auto p = potential.view();
    const auto carried = capacity_flux_.view();
    const auto amount = amount_flux_.view();
    for (int pass = 0; pass < passes * D; ++pass) {
      const int axis = pass % D;
      const Cell<D> unit = metric.unit(axis);
      fill_halo(grid_, capacity, {.width = 1});
      fill_halo(grid_, potential, {.width = 1});
      for_each(grid_.layout().faces(axis), [=, in = fluid(), f = fraction.read(),
                                            goal = wanted.read()](Cell<D> high) {
        const Cell<D> low = high - unit;
        const T fall = (c[low] - goal[low]) - (c[high] - goal[high]);
        const T open = (f[low] + f[high]) * (2 - f[low] - f[high]) > 0 ? in[low] * in[high] : 0;
        // A third of the fall leaves nothing of the shortest layers after a few passes.
        carried[high] = open * lesser(metric.volume(low), metric.volume(high)) *
                        clamped(fall, -c[high], c[low]) / 3;
        amount[high] = carried[high] * (fall > 0 ? p[low] : p[high]);
      });
      for_each(grid_.interior(), [=](Cell<D> cell) {
        const T gain = (carried[cell] - carried[cell + unit]) / metric.volume(cell);
        c[cell] += gain;
        p[cell] +=
            ((amount[cell] - amount[cell + unit]) / metric.volume(cell) - p[cell] * gain) / c[cell];
      });
    }
  }

  G grid_;
  Field<std::int8_t, D> fluid_;
  /// What the sweeps have made of each cell's volume, and after them the weights of `restore`.
  CellField<G> volume_;
  CellField<G> capacity_flux_;
  CellField<G> amount_flux_;
  bool reversed_ = false;
};

} // namespace meniscus::detail
