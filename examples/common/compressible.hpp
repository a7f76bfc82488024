#pragma once

// What the drivers of the compressible solver share.

#include "driver.hpp"
#include "resolution.hpp"
#include "shock_flow.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iostream>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace examples {

/// Adds `--scheme` and `--order`.
class SchemeFlags {
public:
  explicit SchemeFlags(Driver& driver, std::string name = "ghost-fluid") : name_(std::move(name)) {
    driver.choice("--scheme", name_, names_, "How the two fluids are advanced");
    driver.integer("--order", order_, 1, 2, "2 is MUSCL away from the interface");
  }

  int order() const { return order_; }

  meniscus::SchemeKind kind() const {
    return static_cast<meniscus::SchemeKind>(std::ranges::find(names_, name_) - names_.begin());
  }

private:
  /// In the order of `SchemeKind`.
  std::vector<std::string> names_{"conservative", "saurel-abgrall", "glimm",
                                  "mixed",        "ghost-fluid",    "five-equation"};
  std::string name_;
  int order_ = 2;
};

/// The Rankine-Hugoniot state behind a shock that runs along x into fluid at rest.
inline meniscus::FluidState<2> behind_shock(const meniscus::StiffenedGas& fluid,
                                            const meniscus::FluidState<2>& still, double pressure) {
  const double rise = pressure - still.pressure;
  const double stiffness = fluid.bulk_modulus(still.pressure) + (fluid.gamma + 1) / 2 * rise;
  return {.density = still.density / (1 - rise / stiffness),
          .velocity = {rise / std::sqrt(still.density * stiffness), 0},
          .pressure = pressure};
}

inline meniscus::FluidState<2> behind_shock_of_mach(const meniscus::StiffenedGas& fluid,
                                                    const meniscus::FluidState<2>& still,
                                                    double mach) {
  if (mach <= 1) {
    throw meniscus::InvalidInput("the Mach number is " + std::to_string(mach) +
                                 "; it must be above 1");
  }
  const double rise =
      2 * fluid.bulk_modulus(still.pressure) * (mach * mach - 1) / (fluid.gamma + 1);
  return behind_shock(fluid, still, still.pressure + rise);
}

inline meniscus::FluidState<1> fluid_state(const meniscus::RiemannState& state) {
  return {state.density, {state.velocity}, state.pressure};
}

/// Runs a case on a line, writes profile.csv with `exact(x, t)` beside the last state, and prints
/// the mean error of the density.
template <meniscus::Restartable S>
void run_with_profile(const Driver& driver, S& simulation, double t_end,
                      const std::function<meniscus::RiemannState(double, double)>& exact) {
  const std::filesystem::path path = driver.out() / "profile.csv";
  std::error_code absent;
  std::filesystem::remove(path, absent);
  driver.run(simulation, {.t_end = t_end});

  const auto& flow = [&]() -> const auto& {
    if constexpr (requires { *simulation; }) {
      return *simulation;
    } else {
      return simulation;
    }
  }();
  std::vector<std::array<double, 9>> own;
  for_each_in_order(flow.grid().interior(), [&](meniscus::Cell<1> cell) {
    const double x = cell_centre(flow.grid(), cell)[0];
    const meniscus::FluidState<1> found = flow.fields().at(cell);
    const meniscus::RiemannState expected = exact(x, flow.time());
    own.push_back({x, found.density, found.velocity[0], found.pressure,
                   flow.fields().fraction[cell], expected.density, expected.velocity,
                   expected.pressure, flow.grid().metric().width(0, cell)});
  });
  std::vector<std::array<double, 9>> rows;
  flow.grid().communicator().gather(own, rows);
  if (flow.grid().communicator().rank() > 0) {
    return;
  }
  meniscus::CsvFile file(path);
  for (const char* column : {"x", "density", "velocity", "pressure", "gas_fraction",
                             "exact_density", "exact_velocity", "exact_pressure", "width"}) {
    file.add_column(column);
  }
  double error = 0;
  for (const std::array<double, 9>& row : rows) {
    file.add_row(std::vector<std::optional<double>>(row.begin(), row.end()));
    error += std::abs(row[1] - row[5]) * row[8] / flow.grid().size()[0];
  }
  file.flush();
  std::cout << "The mean absolute error of the density is " << error << '\n';
}

} // namespace examples
