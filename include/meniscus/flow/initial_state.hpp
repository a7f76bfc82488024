#pragma once

#include <meniscus/flow/flow_options.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/physics/pressure_model.hpp>
#include <meniscus/physics/projection.hpp>
#include <meniscus/poisson/multigrid.hpp>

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
  bool is_isothermal() const { return isothermal_; }
  bool has_temperature_field() const { return given_.has_value(); }
  const FaceField<G>* velocity() const { return velocity_ ? &*velocity_ : nullptr; }

  /// Checks the state and the shape, and only then calls `paint` and takes note.
  void add_gas(const Shape<D>& shape, const GasState& state, std::invocable auto&& paint) {
    const RegionGas gas{.pressure = state.pressure.value_or(pressure_),
                        .temperature = state.temperature.value_or(temperature_)};
    require_positive("the pressure of the gas", gas.pressure);
    require_positive("the temperature of the gas", gas.temperature);
    const std::vector<CoveredCell<D>> covered = covered_cells(grid_, shape);
    paint();
    for (const auto& [cell, fraction] : covered) {
      if (seeds_[cell] < 0 || fraction > 0.5) {
        seeds_[cell] = static_cast<std::int32_t>(bodies_.size());
      }
    }
    bodies_.push_back(gas);
    has_own_temperature_.push_back(state.temperature.has_value());
    isothermal_ = isothermal_ && gas.temperature == temperature_;
  }

  void set_velocity(const FunctionOfPlace<Point<D>, D> auto& function) {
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
      if (fraction[cell] > 0.5 && seeds_[cell] >= 0 && has_own_temperature_[seeds_[cell]]) {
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
  std::vector<bool> has_own_temperature_;
  std::optional<CellField<G>> given_;
  std::optional<FaceField<G>> velocity_;
  bool isothermal_ = true;
};

/// Takes from an initial velocity the divergence that it may not have: all of it, or with
/// `gas_may_dilate` that of the pure liquid. Left in, it would pass for an acceleration.
template <GridPolicy G>
void make_admissible(const G& grid, const CellField<G>& fraction,
                     const FaceField<G>& inverse_density, bool gas_may_dilate,
                     FaceField<G>& velocity) {
  using T = typename G::Scalar;
  using C = Cell<G::dimension>;
  CellField<G> rhs(grid);
  negative_divergence(grid, velocity, 1, rhs);
  const auto b = rhs.view();
  const auto f = fraction.read();
  const auto metric = grid.metric();
  const Vec<double, 3> totals = sum(grid, grid.interior(), [=](C cell) {
    b[cell] = gas_may_dilate && f[cell] > 0 ? 0 : b[cell];
    const T weight = gas_may_dilate ? f[cell] : 0;
    const T speed = sum_over_axes<G::dimension>(
        [&](int a) { return std::abs(velocity[a][cell]) * metric.inverse_width(a, cell); });
    return Vec<T, 3>{metric.volume(cell) * b[cell], metric.volume(cell) * weight, speed};
  });
  if (totals[2] == 0) {
    return;
  }
  if (totals[1] > 0) {
    for_each(grid.interior(), [=, excess = static_cast<T>(totals[0] / totals[1])](C cell) {
      b[cell] -= excess * f[cell];
    });
  }
  CellField<G> potential(grid);
  Multigrid<G> solver(grid);
  solver.prepare({.coefficient = &inverse_density});
  const double round_off =
      100 * std::numeric_limits<T>::epsilon() * totals[2] / static_cast<double>(cell_count(grid));
  solver.solve(potential, rhs, {.relative = 1e-10, .absolute = round_off});
  solver.subtract_flux(velocity, potential, 1);
}

} // namespace meniscus::detail
