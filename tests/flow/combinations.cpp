// Every interface with every pressure model and Poisson solver, on the two bubbles of Daru et al.
// without viscosity or conduction. Each has its Laplace pressure, and the smaller one 2% more.

#include "common/flow.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <string>

using namespace meniscus;
using std::numbers::pi;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(2, AllMach);

namespace {

constexpr double sigma = 0.07;
constexpr double excess = 0.02 * atmosphere;
constexpr double radius[] = {12e-6, 14.2e-6};
constexpr double dt = 40e-9;

double area(int bubble) { return pi * radius[bubble] * radius[bubble]; }
double laplace(int bubble) { return sigma / radius[bubble]; }

/// The pressure that a bubble's surroundings lose for each area that it gains.
double stiffness(int bubble) {
  return (1.4 * (atmosphere + laplace(bubble)) - laplace(bubble) / 2) / area(bubble);
}

/// Incompressible bubbles stay as they are, and their pressures differ by Laplace's law.
void check_rest(auto& flow) {
  for (int step = 0; step < 30; ++step) {
    flow.advance(dt);
  }
  const auto regions = flow.regions();
  REQUIRE(regions.size() == 2);
  CHECK(regions[0].volume / area(0) == doctest::Approx(1).epsilon(1e-3).scale(0));
  CHECK(regions[1].volume / area(1) == doctest::Approx(1).epsilon(1e-3).scale(0));
  const auto pressure = flow.pressure();
  CHECK(pressure(16, 16) - pressure(0, 0) == doctest::Approx(laplace(0)).epsilon(0.02));
  CHECK(pressure(16, 48) - pressure(0, 0) == doctest::Approx(laplace(1)).epsilon(0.02));
}

/// Compressible bubbles swing to twice their displacement at rest, and keep their gas. Linear
/// potential flow in this box gives half a period of 3.47 microseconds at 1 atm.
void check_swing(auto& flow) {
  const auto start = flow.regions();
  REQUIRE(start.size() == 2);
  double swing = 0;
  double turning_time = 0;
  for (int step = 0; step < 100; ++step) {
    flow.advance(dt);
    const double gain = flow.regions().at(0).volume - start[0].volume;
    turning_time = gain > swing ? flow.time() : turning_time;
    swing = std::max(swing, gain);
  }
  const auto end = flow.regions();
  REQUIRE(end.size() == 2);
  const double spring = stiffness(0) + stiffness(1);
  const double spring_at_one_atmosphere = 1.4 * atmosphere * (1 / area(0) + 1 / area(1));
  CHECK(swing * spring / excess == doctest::Approx(2).epsilon(0.05).scale(0));
  CHECK(turning_time * std::sqrt(spring / spring_at_one_atmosphere) ==
        doctest::Approx(3.47e-6).epsilon(0.05).scale(0));
  CHECK(std::abs((end[0].volume + end[1].volume) / (start[0].volume + start[1].volume) - 1) < 1e-6);
  CHECK(std::abs(end[0].mass / start[0].mass - 1) < 1e-9);
  CHECK(std::abs(end[1].mass / start[1].mass - 1) < 1e-9);
}

template <template <class> class Model>
void check_model(const std::string& name, const typename Model<UniformGrid<2>>::Options& model) {
  const UniformGrid<2> grid({.cells = {32, 64}, .size = {50e-6, 100e-6}});
  for (const std::string interface : {"vof", "level-set", "front"}) {
    for (const std::string poisson : {"multigrid", "fft", "method3"}) {
      INFO(interface, ", ", name, ", ", poisson);
      examples::Flow<2, Model> flow(grid, {.surface_tension = sigma,
                                           .interface = {interface},
                                           .model = model,
                                           .poisson = {poisson}});
      flow.add_gas(Ball{{25e-6, 25e-6}, radius[0]}, {.pressure = atmosphere + laplace(0) + excess});
      flow.add_gas(Ball{{25e-6, 75e-6}, radius[1]}, {.pressure = atmosphere + laplace(1)});
      if constexpr (Model<UniformGrid<2>>::compressible) {
        check_swing(flow);
      } else {
        check_rest(flow);
      }
    }
  }
}

} // namespace

TEST_CASE(
    "all 27 combinations of interface, pressure model and Poisson solver follow the physics") {
  check_model<Incompressible>("incompressible", {.track_regions = true});
  check_model<LowMach>("low-mach", {});
  check_model<AllMach>("all-mach", {.time_centred = true});
}

TEST_CASE("an unknown interface or Poisson solver is refused") {
  using Flow = examples::Flow<2, Incompressible>;
  const UniformGrid<2> grid({.cells = {8, 8}, .size = {1, 1}});
  CHECK_THROWS_WITH_AS(Flow(grid, {.interface = {"plic"}}),
                       doctest::Contains(R"("plic"; it must be "vof")"), InvalidInput);
  CHECK_THROWS_WITH_AS(Flow(grid, {.poisson = {"sor"}}).advance(1),
                       doctest::Contains(R"("sor"; it must be "multigrid")"), InvalidInput);
}
