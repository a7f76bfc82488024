#pragma once

// The interface condition of the real ghost-fluid method (Wang, Liu and Khoo, SIAM J. Sci. Comput.
// 28, 2006): the cells beside the interface take the star states of the exact Riemann problem along
// the sweep, and are then their own ghosts.

#include <meniscus/compressible/detail/walls.hpp>
#include <meniscus/compressible/exact_riemann.hpp>
#include <meniscus/compressible/scheme.hpp>
#include <meniscus/core/cell_list.hpp>

#include <cmath>
#include <cstddef>
#include <memory>

namespace meniscus::detail {

template <GridPolicy G> class GhostStates {
  static constexpr int D = G::dimension;

public:
  GhostStates(const G& grid, const StiffenedMixture& mixture)
      : grid_(grid), mixture_(mixture), cells_(grid.layout()),
        others_(std::make_unique_for_overwrite<Values[]>(grid.interior().size())) {}

  /// Returns the most cells that the fluid around the interface crosses in the sweep.
  [[gnu::noinline]] double impose(CompressibleFields<G>& fields, const CellField<G>& level,
                                  const Sweep& sweep) {
    const Cell<D> unit = grid_.layout().unit(sweep.axis);
    select(fields, unit);
    constexpr int cost = 100;
    share(cells_.size(), cost * cells_.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      for (std::ptrdiff_t item = first; item < last; ++item) {
        others_[item] = pack(corrected(fields, level, cells_[item], sweep));
      }
    });
    double courant[] = {0};
    const CellField<G>& velocity = fields.velocity[sweep.axis];
    for (std::ptrdiff_t item = 0; item < cells_.size(); ++item) {
      const Cell<D> cell = cells_[item];
      const auto beside = [&](int side) -> double {
        return std::abs(velocity[image(grid_.solids(), cell, unit, side).cell]);
      };
      const double speed =
          greater(std::abs(others_[item].velocity[sweep.axis]), greater(beside(-1), beside(1)));
      courant[0] =
          greater(courant[0], speed * sweep.dt * grid_.metric().inverse_width(sweep.axis, cell));
    }
    exchange(fields);
    grid_.communicator().maximum(courant);
    return courant[0];
  }

  /// Swaps the imposed states with those that they replaced.
  void exchange(CompressibleFields<G>& fields) {
    for (std::ptrdiff_t item = 0; item < cells_.size(); ++item) {
      const Values other = others_[item];
      others_[item] = pack(fields.at(cells_[item]));
      fields.set(cells_[item], {other.density, other.velocity, other.pressure});
    }
  }

private:
  /// A state without initialisers, so that memory which is never used is never touched.
  struct Values {
    double density;
    Point<D> velocity;
    double pressure;
  };

  static Values pack(const FluidState<D>& state) {
    return {state.density, state.velocity, state.pressure};
  }

  /// Finds the cells that have the other fluid beside them.
  void select(const CompressibleFields<G>& fields, Cell<D> unit) {
    const auto gas = fields.fraction.read();
    if (grid_.solids().empty()) {
      cells_.select(grid_.interior(), [gas, unit](Cell<D> cell) {
        return gas[cell - unit] + gas[cell + unit] != 2 * gas[cell];
      });
      return;
    }
    cells_.select(grid_.interior(), [gas, unit, density = fields.density.read()](Cell<D> cell) {
      const auto other = [&](Cell<D> c) { return std::abs(gas[c] - gas[cell]) * density[c]; };
      return (other(cell - unit) + other(cell + unit)) * density[cell] > 0;
    });
  }

  FluidState<D> corrected(const CompressibleFields<G>& fields, const CellField<G>& level,
                          Cell<D> cell, const Sweep& sweep) const {
    const int axis = sweep.axis;
    const FluidState<D> own = fields.at(cell);
    FluidState<D> result = own;
    for (const int side : {-1, 1}) {
      // Places count the cells towards that side.
      const auto at = [&](int place) {
        return image(grid_.solids(), cell, grid_.layout().unit(axis), side * place);
      };
      const auto is_gas = [&](int place) { return level[at(place).cell] < 0; };
      if (is_gas(1) == is_gas(0)) {
        continue;
      }
      // In a layer of three cells or more, the second cell stands for the pure fluid.
      const auto is_deep = [&](int place, int inward) {
        return is_gas(place + inward) == is_gas(place) &&
               is_gas(place + 2 * inward) == is_gas(place);
      };
      const auto outward = [&](int place) {
        const auto [c, sign] = at(place);
        return RiemannState{fields.density[c], side * sign * fields.velocity[axis][c],
                            fields.pressure[c], mixture_.fluid(is_gas(place) ? 1 : 0)};
      };
      const bool deep = is_deep(0, -1);
      const RiemannState inner = outward(deep ? -1 : 0);
      const RiemannState star = star_state(inner, outward(is_deep(1, 1) ? 2 : 1));

      // In a thinner layer the star state fills only the part of the cell that its wave crosses.
      const double crossed =
          inner.sound_speed() * sweep.dt * grid_.metric().inverse_width(axis, cell);
      const double part = lesser(crossed, is_gas(-1) == is_gas(0) ? 1 : 0.5);
      const auto blend = [&](double& value, double before, double wanted) {
        value = deep ? wanted : value + part * (wanted - before);
      };
      blend(result.density, own.density, star.density);
      blend(result.velocity[axis], own.velocity[axis], side * star.velocity);
      blend(result.pressure, own.pressure, star.pressure);
    }
    return result;
  }

  /// That on the left. At the edge of a vacuum a trace of the fluid remains.
  static RiemannState star_state(const RiemannState& left, const RiemannState& right) {
    constexpr double trace = 1e-6;
    const RiemannSolution solution = solve_valid_riemann(left, right);
    const double pi = left.fluid.pi;
    return {greater(solution.left_star.density, trace * left.density), contact_velocity(solution),
            greater(solution.left_star.pressure, square(trace) * (left.pressure + pi) - pi),
            left.fluid};
  }

  G grid_;
  StiffenedMixture mixture_;
  CellList<D> cells_;
  std::unique_ptr<Values[]> others_;
};

} // namespace meniscus::detail
