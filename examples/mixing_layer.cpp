// A cold gas streams over a liquid, and the layer between them rolls up
// (Dalla Barba et al., section 4.4, who use --n 512). All gas shares one pressure.
//
// Mixing warms the gas, whose volume is fixed, so its pressure rises with its temperature.
// The paper leaves the scales open: here the liquid is at 300 K and the streams' speed is 1.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

using namespace meniscus;
using std::numbers::pi;

SHARED_FLOW(2, LowMach);

namespace {

constexpr double thickness = 1.0 / 28;

Point<2> streams(Point<2> place) {
  const double x = place[0];
  const double y = place[1] - 0.5;
  const double envelope = 1e-3 * std::exp(-y * y / (thickness * thickness));
  const double wave = std::cos(4 * pi * x) + 0.03 * std::sin(10 * pi * x);
  const double wave_slope = -4 * pi * std::sin(4 * pi * x) + 0.3 * pi * std::cos(10 * pi * x);
  return {std::tanh(2 * y / thickness) - 2 * y / (thickness * thickness) * envelope * wave,
          -envelope * wave_slope};
}

/// The difference of the streams' speeds over the steepest slope of the mean profile.
double vorticity_thickness(const UniformGrid<2>& grid, const CellField<UniformGrid<2>>& u) {
  const int rows = grid.cells()[1];
  std::vector<double> mean(rows);
  for_each_in_order(grid.interior(), [&](Cell<2> face) {
    mean[global_index(grid, face)[1]] += u[face] / grid.cells()[0];
  });
  grid.communicator().sum(mean);
  double steepest = 0;
  // The outer quarters hold the walls' boundary layers.
  for (int row = rows / 4; row + 1 < rows - rows / 4; ++row) {
    steepest = std::max(steepest, (mean[row + 1] - mean[row]) * rows);
  }
  return steepest > 0 ? 2 / steepest : 1;
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "mixing_layer",
       .about = "A temporal mixing layer between a cold gas and a liquid five times as dense.",
       .n = 256,
       .t_end = 2,
       .frames = 40});
  double ratio = 0.75;
  driver.offer_interface();
  driver.positive("--temperature-ratio", ratio, "the gas's temperature over the liquid's");
  return driver.main(argc, argv, [&] {
    // The Reynolds number of the layer is 200 and the Prandtl number 8.92, in the gas as it starts.
    const double density = 1 / ratio;
    const double viscosity = density * thickness / 200;
    const double conductivity = viscosity * 1050 / 8.92;
    const UniformGrid<2> grid({.cells = {driver.n(), driver.n()},
                               .size = {1, 1},
                               .sides = {.left = periodic(), .right = periodic()},
                               .processes = examples::Driver::processes()});
    examples::Flow<2, LowMach> flow(grid, {.liquid = {.density = 5 * density,
                                                      .viscosity = viscosity,
                                                      .conductivity = conductivity,
                                                      .specific_heat = 1050},
                                           .gas = {.density = 1,
                                                   .viscosity = viscosity,
                                                   .conductivity = conductivity,
                                                   .reference_pressure = 9e4,
                                                   .reference_temperature = 300},
                                           .pressure = 9e4,
                                           .temperature = 300,
                                           .interface = {driver.interface()},
                                           .model = {.pressure = GasPressure::shared}});
    flow.add_gas(HalfSpace{{0, 0.5}, {0, -1}}, {.temperature = 300 * ratio});
    flow.set_velocity(streams);
    const Column means = [&](HistoryRow& row) {
      Region<2> gas;
      for (const Region<2>& region : flow.regions()) {
        gas.volume += region.volume;
        gas.mass += region.mass;
        gas.temperature += region.volume * region.temperature;
        gas.pressure = region.pressure;
      }
      const auto wet = 1 - flow.fraction();
      double liquid[] = {xt::sum(wet * flow.temperature())(), xt::sum(wet)()};
      grid.communicator().sum(liquid);
      row.add("pressure", gas.pressure);
      row.add("gas_temperature", gas.temperature / gas.volume);
      row.add("gas_density", gas.mass / gas.volume);
      row.add("liquid_temperature", liquid[0] / liquid[1]);
      row.add("kinetic_energy", flow.kinetic_energy());
      row.add("internal_energy", flow.energy_budget().internal);
      row.add("vorticity_thickness", vorticity_thickness(grid, flow.face_velocity()[0]));
    };
    driver.run(flow, {.history = {.columns = {means}, .diagnostics = false}});
  });
}
