// How a step runs: in single precision, on any number of threads, and without allocating.

#include "../allocations.hpp"
#include "support.hpp"

#include <atomic>
#include <stdexcept>

#ifdef _OPENMP
#include <omp.h>
#endif

SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, Incompressible);

namespace flow_tests {
namespace {

template <class Flow> Flow ringing(int n, const typename Flow::Options& options) {
  Flow flow(typename Flow::Grid({.cells = {n, 2 * n + 1}, .size = {50e-6, 100e-6}}), options);
  flow.add_gas(Ball{{25e-6, 25e-6}, 12e-6}, {.pressure = 1.4 * atmosphere});
  flow.add_gas(Ball{{25e-6, 75e-6}, 12e-6 * std::sqrt(1.4)});
  return flow;
}

auto ringing_in_water(int n) {
  return ringing<examples::Flow<2, LowMach>>(
      n, {.liquid = water, .gas = air, .surface_tension = 0.07});
}

auto rising_sphere() {
  examples::Flow<3, Incompressible> flow(
      UniformGrid<3>({.cells = {41, 53, 43}, .size = {1, 1.5, 1}}), {.liquid = {.viscosity = 10},
                                                                     .gas = {.viscosity = 0.1},
                                                                     .surface_tension = 2,
                                                                     .gravity = {0, -1}});
  flow.add_gas(Ball{{0.5, 0.5, 0.45}, 0.3});
  return flow;
}

void take_steps(auto& flow, int steps) {
  for (int step = 0; step < steps; ++step) {
    flow.advance();
  }
}

} // namespace

TEST_CASE("micron bubbles in single precision come to rest at Boyle's pressure") {
  using Flow = TwoPhaseFlow<UniformGrid<2, float>, Mthinc, LowMach, Multigrid>;
  auto flow = ringing<Flow>(24, {.liquid = water, .gas = air, .surface_tension = 0.07});
  run(flow, until(250e-6));
  CHECK(relative_error(flow.regions()[0].pressure, 118212.5) < 1e-3);
  CHECK(relative_error(flow.regions()[0].volume, flow.regions()[1].volume) < 3e-3);
  CHECK(xt::amax(flow.temperature())() < 295);
}

#ifdef _OPENMP
TEST_CASE("one and two threads agree bit for bit") {
  const auto compare = [](const auto& make, int steps) {
    auto one = make();
    auto two = make();
    omp_set_num_threads(2);
    take_steps(two, steps);
    omp_set_num_threads(1);
    take_steps(one, steps);
    CHECK(one.time() == two.time());
    CHECK(xt::all(xt::equal(one.fraction(), two.fraction())));
    CHECK(xt::all(xt::equal(one.velocity(1), two.velocity(1))));
    CHECK(xt::all(xt::equal(one.pressure(), two.pressure())));
  };
  compare([] { return ringing_in_water(193); }, 8);
  compare(rising_sphere, 6);
}

TEST_CASE("forces and sources run on several threads if they are declared thread-safe") {
  std::atomic<int> shared_functions = 0;
  const auto drive = [&](bool declared) {
    const auto wave = [&](int number, double size) {
      const SpaceTimeValue value = [&, number, size](Point<3> x, double t) {
        shared_functions |= omp_get_thread_num() > 0 ? 1 << number : 0;
        return size * std::sin(1e5 * (x[0] + 2 * x[1]) + 1e3 * t);
      };
      return declared ? thread_safe(value) : value;
    };
    auto flow = ringing<examples::Flow<2, LowMach>>(72, {.liquid = water,
                                                         .gas = air,
                                                         .surface_tension = 0.07,
                                                         .gravity = {wave(0, 1e3), 0},
                                                         .body_force = {0, wave(1, 1e6)},
                                                         .heat_source = wave(2, 1e10)});
    const auto& dye = flow.add(TransportedScalar(flow.grid(), {.liquid_source = wave(3, 1)}));
    omp_set_num_threads(2);
    take_steps(flow, 3);
    omp_set_num_threads(1);
    return std::tuple{xt::eval(1.0 * flow.velocity(1)), xt::eval(1.0 * flow.temperature()),
                      dye.in_liquid()};
  };
  const auto serial = drive(false);
  CHECK(shared_functions == 0);
  const bool same = drive(true) == serial;
  CHECK(shared_functions == 0b1111);
  CHECK(same);
}

TEST_CASE("a thread-safe function throws as it does on one thread") {
  const auto force = [](Point<3> x, double) -> double {
    if (omp_in_parallel() != 0 && x[1] > 20e-6) {
      throw std::range_error(x[1] < 21e-6 ? "first" : "later");
    }
    return 0;
  };
  auto flow = ringing<examples::Flow<2, LowMach>>(
      72, {.liquid = water, .gas = air, .body_force = {thread_safe(force), 0}});
  omp_set_num_threads(2);
  CHECK_THROWS_WITH_AS(flow.advance(), "first", std::range_error);
  omp_set_num_threads(1);
}
#endif

#ifdef COUNTS_ALLOCATIONS
TEST_CASE("a steady step allocates nothing") {
  const auto count = [](auto flow, int steps) {
    const long at_first = allocations;
    take_steps(flow, steps);
    const long when_steady = allocations;
    take_steps(flow, steps);
    const long at_last = allocations;
    CHECK(when_steady > at_first);
    CHECK(at_last == when_steady);
  };
  count(ringing_in_water(32), 150);
  count(rising_sphere(), 8);
}
#endif

} // namespace flow_tests
