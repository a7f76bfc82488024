#pragma once

// A flow through the interface, continued without divergence some cells into both phases. Added to
// a velocity it changes how fast the interface is crossed, and moves the source that this takes to
// where the cells are pure.

#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/heat/interface_cuts.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class HandedFlux {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// The layer in which it ends in the gas. Even along a diagonal, a profile has less than a
  /// hundredth of liquid there. In the liquid it goes on to the end of the tail.
  static constexpr int depth = 4;

  explicit HandedFlux(const G& grid) : grid_(grid), velocity_(grid) {}

  const FaceField<G>& velocity() const { return velocity_; }

  /// `flow(number)` is the volume per time through that cut, towards the gas.
  [[gnu::cold]] void spread(std::span<const Cut<D>> cuts, const PhaseLayers<G>& layers,
                            const FunctionRef<double(std::size_t)>& flow) {
    velocity_.fill(0);
    for (std::size_t item = 0; const Cut<D>& cut : cuts) {
      velocity_[cut.axis][cut.face] = static_cast<T>(cut.towards_gas() * flow(item++) /
                                                     grid_.metric().area(cut.axis, cut.face));
    }
    for (int k = 1; k <= layers.depth(); ++k) {
      fill_halos();
      for (int phase = k < depth ? liquid_phase : gas_phase; phase <= gas_phase; ++phase) {
        for (const auto& ghost : layers.ghosts(phase, k, k)) {
          pass_on(layers, ghost.cell, 0);
        }
      }
    }
    fill_halos();
  }

  /// Becomes the flow that takes what `flow` dilates in the interface's profile into the pure gas.
  [[gnu::cold]] void drain(const FaceField<G>& flow, const PhaseLayers<G>& layers) {
    const auto metric = grid_.metric();
    const auto swelling = [&](Cell<D> cell) -> double {
      return metric.volume(cell) * divergence(metric, flow.read(), cell);
    };
    velocity_.fill(0);
    for (int k = layers.depth(); k >= 1; --k) {
      for (const auto& liquid : layers.ghosts(gas_phase, k, k)) {
        const Point<2 * D> in = inflow(liquid.cell);
        send(liquid.cell,
             per_axis<2 * D>([&](int number) -> double { return liquid.leaning[number]; }),
             swelling(liquid.cell) + sum_over_axes<2 * D>([&](int number) { return in[number]; }));
      }
      fill_halos();
    }
    for (int k = 1; k < depth; ++k) {
      for (const auto& gas : layers.ghosts(liquid_phase, k, k)) {
        pass_on(layers, gas.cell, swelling(gas.cell));
      }
      fill_halos();
    }
  }

  /// Adds what ends in each cell of gas, per volume and time, times the factor.
  [[gnu::cold]] void deposit(const PhaseLayers<G>& layers, double factor,
                             CellField<G>& field) const {
    for (const auto& gas : layers.ghosts(liquid_phase, 1, depth)) {
      field[gas.cell] -= gas.owned ? static_cast<T>(factor) *
                                         divergence(grid_.metric(), velocity_.read(), gas.cell)
                                   : 0;
    }
  }

  /// The most cells per time that it crosses.
  [[gnu::cold]] double crossing_rate() const {
    return maximum(grid_, grid_.interior(),
                   [metric = grid_.metric(), u = velocity_.read()](Cell<D> c) {
                     return sum_over_axes<D>(
                         [&](int a) { return std::abs(u[a][c]) * metric.inverse_width(a, c); });
                   });
  }

  /// Makes `sum` the velocity plus `sign` times this one, halo included.
  [[gnu::cold]] const FaceField<G>& added_to(const FaceField<G>& velocity, T sign,
                                             FaceField<G>& sum) const {
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.interior().grown(halo_width),
               [=, u = velocity[axis].read(), w = velocity_[axis].read(),
                out = sum[axis].view()](Cell<D> face) { out[face] = u[face] + sign * w[face]; });
    }
    return sum;
  }

  void keep(Archive& archive) { archive("velocity", velocity_); }

private:
  void fill_halos() {
    for (int axis = 0; axis < D; ++axis) {
      fill_halo(grid_, velocity_[axis], velocity_rule(grid_, axis));
    }
  }

  /// A cell's faces are numbered as its neighbours are.
  Cell<D> face(Cell<D> cell, int number) const {
    return number % 2 == 0 ? cell : cell + grid_.layout().unit(number / 2);
  }

  double inward_area(Cell<D> cell, int number) const {
    return (number % 2 == 0 ? 1 : -1) * double{grid_.metric().area(number / 2, face(cell, number))};
  }

  Point<2 * D> inflow(Cell<D> cell) const {
    return per_axis<2 * D>(
        [&](int n) { return inward_area(cell, n) * velocity_[n / 2][face(cell, n)]; });
  }

  void send(Cell<D> cell, const Point<2 * D>& weights, double total) {
    const double whole = sum_over_axes<2 * D>([&](int number) { return weights[number]; });
    for (int number = 0; number < 2 * D; ++number) {
      if (weights[number] > 0) {
        velocity_[number / 2][face(cell, number)] =
            static_cast<T>(-total * (weights[number] / whole) / inward_area(cell, number));
      }
    }
  }

  /// What has come in goes on to the next layer with the cell's own, and straight on where it can.
  void pass_on(const PhaseLayers<G>& layers, Cell<D> cell, double own) {
    const T layer = layers.layer()[cell];
    const Point<2 * D> in = inflow(cell);
    const double gross =
        std::abs(own) + sum_over_axes<2 * D>([&](int number) { return std::abs(in[number]); });
    const auto weights = per_axis<2 * D>([&](int number) {
      const bool deeper =
          layers.layer()[cell + layers.step(number)] == layer + (layer > 0 ? 1 : -1);
      return deeper ? std::abs(in[number ^ 1]) + gross / 100 : 0;
    });
    send(cell, weights, own + sum_over_axes<2 * D>([&](int number) { return in[number]; }));
  }

  G grid_;
  FaceField<G> velocity_;
};

} // namespace meniscus::detail
