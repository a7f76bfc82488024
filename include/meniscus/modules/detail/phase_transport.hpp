#pragma once

// Carries an amount C p, where the capacity C follows the gas fraction and the potential p is
// continuous. The amount is conserved and the potential stays within its bounds, with any
// interface.
//
// The interface moves the capacity by fluxes of its own, so what the sweeps differ from it by is
// handed on from cell to cell.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/modules/module.hpp>
#include <meniscus/physics/transport/conservative_sweeps.hpp>
#include <meniscus/physics/transport/restore_amount.hpp>

namespace meniscus::detail {

template <GridPolicy G> class PhaseTransport {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Entering = typename ConservativeSweeps<G>::Entering;

  [[gnu::cold]] explicit PhaseTransport(const G& grid)
      : grid_(grid), fluid_(grid, 1), volume_(grid), capacity_flux_(grid), amount_flux_(grid),
        sweeps_(grid) {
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
    Point<2> range = bounds(potential);
    for (std::size_t item = 0; item < grid_.open_faces().size(); ++item) {
      range = {lesser(range[0], entering(item)[1]), greater(range[1], entering(item)[1])};
    }
    range[0] = -range[0];
    grid_.communicator().maximum(range.values);
    volume_.fill(1);
    sweeps_.move(state.velocity, state.step.dt, entering,
                 {static_cast<T>(-range[0]), static_cast<T>(range[1])},
                 {capacity, potential, volume_, capacity_flux_, amount_flux_});
    double left[] = {0};
    for (const Point<2>& out : sweeps_.outflow()) {
      left[0] += out[1];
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
  /// move left a mismatch, if `weighted`, and then everywhere.
  void restore(double amount, const Point<2>& limits, const CellField<G>& capacity,
               CellField<G>& potential, bool weighted = false) {
    for_each(grid_.interior(),
             [in = fluid(), c = capacity.read(), held = capacity_flux_.view(),
              reach = volume_.view(),
              span = static_cast<T>(weighted ? limits[1] - limits[0] : 0)](Cell<D> cell) {
               held[cell] = in[cell] * c[cell];
               reach[cell] *= span;
             });
    restore_amount(grid_, amount - total(capacity, potential),
                   {static_cast<T>(limits[0]), static_cast<T>(limits[1])}, capacity_flux_, volume_,
                   potential);
  }

  void keep(Archive& archive) { sweeps_.keep(archive); }

private:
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
  ConservativeSweeps<G> sweeps_;
};

} // namespace meniscus::detail
