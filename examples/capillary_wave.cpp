// A small standing capillary wave between two viscous fluids. Its amplitude has a closed-form
// Laplace transform (Prosperetti, Phys. Fluids 24, 1981).

#include "common/flow.hpp"

#include <cmath>
#include <complex>
#include <numbers>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);

namespace {

constexpr double k = 2 * std::numbers::pi;

/// Prosperetti's amplitude over its first value, by inverting its Laplace transform.
double prosperetti(double time, double density, double gas_viscosity, double liquid_viscosity) {
  constexpr double spacing = 0.25;
  const double stiffness = k * k * k / (1 + density);
  const double jump = k * (liquid_viscosity - gas_viscosity);
  double integral = 0;
  for (int node = 0; node < 1000; ++node) {
    const std::complex<double> s(0.5, (node + 0.5) * spacing);
    const auto liquid = k - std::sqrt(k * k + s / liquid_viscosity);
    const auto gas = k - std::sqrt(k * k + s * density / gas_viscosity);
    const auto drag =
        4 * k * (jump * jump * liquid * gas / s - jump * (density * liquid - gas) - density * s) /
        ((1 + density) * (gas + density * liquid));
    integral += std::real(std::exp(s * time) / (s * (s * s + drag * s + stiffness)));
  }
  return 1 - stiffness * integral * spacing / std::numbers::pi;
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "capillary_wave",
       .about = "A damped capillary wave of length 1 and amplitude 0.01, to omega t = 25.",
       .n = 32,
       .frames = 25});
  double gas_density = 1;
  double gas_viscosity = 0.0182571749;
  double liquid_viscosity = gas_viscosity;
  driver.offer_interface();
  driver.positive("--rho-gas", gas_density, "the gas's density; the liquid's is 1");
  driver.number("--mu-gas", gas_viscosity, "the gas's dynamic viscosity");
  driver.number("--mu-liquid", liquid_viscosity, "the liquid's dynamic viscosity");
  return driver.main(argc, argv, [&] {
    const double h = 1.0 / driver.n();
    const UniformGrid<2> grid({.cells = {driver.n(), 3 * driver.n()},
                               .size = {1, 3},
                               .origin = {0, -1.5},
                               .sides = {.left = periodic(),
                                         .right = periodic(),
                                         .bottom = free_slip(),
                                         .top = free_slip()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, Incompressible> flow(
        grid, {.liquid = {.density = 1, .viscosity = liquid_viscosity},
               .gas = {.density = gas_density, .viscosity = gas_viscosity},
               .surface_tension = 1,
               .interface = {driver.interface()}});
    flow.add_gas([=](Point<2> x) { return 0.01 * std::cos(k * x[0]) - x[1]; });
    // The first Fourier mode of the liquid's depth, whose cells hold means over their width.
    CellField<UniformGrid<2>> mode(grid);
    sample(grid, mode, [=](Point<2> x) {
      return 2 * h * h * std::cos(k * x[0]) * (k * h / 2) / std::sin(k * h / 2);
    });
    const auto amplitude = [&] {
      return sum(grid, grid.interior(),
                 [f = flow.interface().fraction().read(), weight = mode.read()](Cell<2> c) {
                   return (1 - f[c]) * weight[c];
                 });
    };
    driver.run(flow, {.t_end = 25 / std::sqrt(k * k * k / (1 + gas_density)),
                      .history = {.columns = {{"amplitude", amplitude}}},
                      .references = {{"amplitude", "Prosperetti", [=](double time) {
                                        return 0.01 * prosperetti(time, gas_density, gas_viscosity,
                                                                  liquid_viscosity);
                                      }}}});
  });
}
