#pragma once

#include <meniscus/flow/flow_options.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/physics/pressure/open_sides.hpp>
#include <meniscus/physics/pressure/projection.hpp>
#include <meniscus/physics/pressure_model.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// What the user has said of the gas and the temperature, kept until the first step.
template <GridPolicy G> class InitialState {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  InitialState(const G& grid, double pressure, double temperature)
      : grid_(grid), pressure_(pressure), temperature_(temperature), seeds_(grid, -1) {}

  /// The number of the addition that filled each cell.
  const LabelField<G>& seeds() const { return seeds_; }
  std::span<const RegionGas> bodies() const { return bodies_; }
  bool starts_in_equilibrium(std::size_t body) const { return given_states_[body].in_equilibrium; }
  bool seeks_equilibrium() const {
    return std::ranges::any_of(given_states_, &GasState::in_equilibrium);
  }
  bool is_isothermal() const { return isothermal_; }
  bool has_temperature_field() const { return given_.has_value(); }
  const FaceField<G>* velocity() const { return velocity_ ? &*velocity_ : nullptr; }

  /// From now on it draws nothing, and notes only what decides the flow's parts.
  void await_state() { awaits_state_ = true; }
  bool awaits_state() const { return awaits_state_; }
  std::vector<Shape<D>>& undrawn() { return undrawn_; }

  /// Checks the state and the shape, and only then calls `paint` and takes note.
  void add_gas(const Shape<D>& shape, const GasState& state, std::invocable auto&& paint) {
    const RegionGas gas{.pressure = state.pressure.value_or(pressure_),
                        .temperature = state.temperature.value_or(temperature_)};
    require_positive("the pressure of the gas", gas.pressure);
    require_positive("the temperature of the gas", gas.temperature);
    if (state.pressure && state.in_equilibrium) {
      throw InvalidInput(message("the gas has the pressure ", gas.pressure,
                                 " and is to start in equilibrium; it may have only one of them"));
    }
    if (awaits_state_) {
      undrawn_.push_back(shape);
    } else {
      const std::vector<CoveredCell<D>> covered = covered_cells(grid_, shape, Quadrature::rough);
      paint();
      for (const auto& [cell, fraction] : covered) {
        if (seeds_[cell] < 0 || fraction > 0.5) {
          seeds_[cell] = static_cast<std::int32_t>(bodies_.size());
        }
      }
      bodies_.push_back(gas);
      given_states_.push_back(state);
    }
    isothermal_ = isothermal_ && gas.temperature == temperature_;
  }

  void set_velocity(const FunctionOfPlace<Point<D>, D> auto& function) {
    if (awaits_state_) {
      return;
    }
    FaceField<G> given(grid_);
    sample(grid_, given, [&](const Point<D>& place) {
      const Point<D> value = function(place);
      if (!std::isfinite(norm(value))) {
        throw InvalidInput(
            message("the velocity at ", place, " is ", value, "; it must be finite"));
      }
      return value;
    });
    velocity_ = std::move(given);
  }

  void set_temperature(const FunctionOfPlace<double, D> auto& function) {
    if (awaits_state_) {
      isothermal_ = false;
      return;
    }
    CellField<G> given(grid_);
    sample(grid_, given, [&](const Point<D>& place) {
      const double value = function(place);
      if (!std::isfinite(value) || value <= 0) {
        require_positive(message("the temperature at ", place), value);
      }
      return value;
    });
    given_ = std::move(given);
    isothermal_ = false;
  }

  CellField<G> temperature(const CellField<G>& fraction) const {
    CellField<G> result = given_ ? *given_ : CellField<G>(grid_, static_cast<T>(temperature_));
    for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
      if (fraction[cell] > 0.5 && seeds_[cell] >= 0 && given_states_[seeds_[cell]].temperature) {
        result[cell] = static_cast<T>(bodies_[seeds_[cell]].temperature);
      }
    });
    return result;
  }

private:
  G grid_;
  double pressure_;
  double temperature_;
  LabelField<G> seeds_;
  std::vector<RegionGas> bodies_;
  std::vector<GasState> given_states_;
  std::optional<CellField<G>> given_;
  std::optional<FaceField<G>> velocity_;
  std::vector<Shape<D>> undrawn_;
  bool isothermal_ = true;
  bool awaits_state_ = false;
};

/// Sums `value(cell)`, a Vec, over the fluid cells of each pocket.
template <GridPolicy G, int N>
void sum_by_pocket(const G& grid, std::vector<Vec<double, N>>& sums,
                   const Kernel<G::dimension> auto& value) {
  sums.assign(grid.solids().pocket_count(), {});
  for_each_in_order(grid.interior(), [&](Cell<G::dimension> cell) {
    if (const int pocket = grid.solids().pocket(cell); pocket >= 0) {
      sums[pocket] = sums[pocket] + value(cell);
    }
  });
  grid.communicator().sum(sums);
}

/// Returns the potential whose flux it takes from the velocity. It serves the start, where the
/// flow's own solver might lack the history that it needs.
template <GridPolicy G>
[[gnu::cold, gnu::noinline]] CellField<G>
project_once(const G& grid, const FaceField<G>& inverse_density, const CellField<G>& rhs,
             double round_off, FaceField<G>& velocity) {
  CellField<G> potential(grid);
  Multigrid<G> solver(grid);
  solver.prepare({.coefficient = &inverse_density, .sides = pressure_rule(grid)});
  solver.solve(potential, rhs, {.relative = 1e-10, .absolute = round_off});
  solver.subtract_flux(velocity, potential, 1);
  return potential;
}

/// Takes from an initial velocity the divergence that it may not have: all of it, or with
/// `gas_may_dilate` that of the pure liquid and at inflows. Left in, it would pass for an
/// acceleration.
template <GridPolicy G>
[[gnu::cold]] void make_admissible(const G& grid, const CellField<G>& fraction,
                                   const FaceField<G>& inverse_density, bool gas_may_dilate,
                                   FaceField<G>& velocity) {
  using T = typename G::Scalar;
  using C = Cell<G::dimension>;
  enum Sum { excess, gas, speed, vents };
  enum Opening : std::int8_t { none, inflow, vent };
  CellField<G> rhs(grid);
  negative_divergence(grid, velocity, 0, 1, rhs);
  Field<std::int8_t, G::dimension> opening(grid, none);
  for (const auto& open : grid.open_faces()) {
    opening[open.cell] |= grid.sides()(open.axis, open.end).holds_pressure() ? vent : inflow;
  }
  const auto metric = grid.metric();
  std::vector<Vec<double, 4>> pockets;
  sum_by_pocket(grid, pockets, [&](C cell) {
    const double share = gas_may_dilate ? fraction[cell] : 0;
    rhs[cell] = share > 0 && (opening[cell] & inflow) == 0 ? 0 : rhs[cell];
    return Vec<double, 4>{metric.volume(cell) * rhs[cell], metric.volume(cell) * share,
                          std::abs(rhs[cell]) + sum_over_axes<G::dimension>([&](int a) {
                            return std::abs(velocity[a][cell]) * metric.inverse_width(a, cell);
                          }),
                          static_cast<double>(opening[cell] & vent)};
  });
  const Vec<double, 4> totals = std::accumulate(pockets.begin(), pockets.end(), Vec<double, 4>{});
  if (totals[speed] == 0) {
    return;
  }
  for_each_in_order(grid.interior(), [&](C cell) {
    const int pocket = grid.solids().pocket(cell);
    if (pocket >= 0 && pockets[pocket][gas] > 0 && pockets[pocket][vents] == 0) {
      rhs[cell] -= static_cast<T>(fraction[cell] * pockets[pocket][excess] / pockets[pocket][gas]);
    }
  });
  const double round_off = 100 * std::numeric_limits<T>::epsilon() * totals[speed] /
                           static_cast<double>(cell_count(grid));
  project_once(grid, inverse_density, rhs, round_off, velocity);
}

} // namespace meniscus::detail
