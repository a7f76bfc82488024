// The cost of a step, in nanoseconds per cell, by stage. Each case first runs until it is in
// motion.

#include "../examples/common/flow.hpp"

#include <benchmark/benchmark.h>

#include <string>
#include <vector>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(2, LowMach);

namespace {

template <Simulation Flow> void measure(benchmark::State& state, Flow& flow, int warm_up) {
  while (flow.steps() < warm_up) {
    flow.advance();
  }
  const std::vector<StageTime> before(flow.stage_times().begin(), flow.stage_times().end());
  double solver_iterations = 0;
  for ([[maybe_unused]] auto step : state) {
    flow.advance();
    solver_iterations += flow.last_projection().iterations;
  }
  const auto steps = static_cast<double>(state.iterations());
  const double nanoseconds = 1e9 / (steps * static_cast<double>(cell_count(flow.grid())));
  double total = 0;
  for (std::size_t stage = 0; stage < before.size(); ++stage) {
    const double cost = (flow.stage_times()[stage].seconds - before[stage].seconds) * nanoseconds;
    state.counters[std::string(before[stage].name)] = cost;
    total += cost;
  }
  state.counters["all"] = total;
  state.counters["solver iterations"] = solver_iterations / steps;
}

/// Hysing's case 1, with that many cells across.
template <int D, bool Front = false> void rising_bubble(benchmark::State& state) {
  const auto n = static_cast<int>(state.range(0));
  const UniformGrid<D> grid({.cells = per_axis<D>([=](int axis) { return axis == 1 ? 2 * n : n; }),
                             .size = per_axis<D>([](int axis) { return axis == 1 ? 2.0 : 1.0; })});
  examples::Flow<D, Incompressible> flow(grid, {.liquid = {.viscosity = 10},
                                                .gas = {.density = 100, .viscosity = 1},
                                                .surface_tension = 24.5,
                                                .gravity = {0, -0.98},
                                                .interface = {Front ? "front" : "vof"}});
  flow.add_gas(Ball(Point<D>::filled(0.5), 0.25));
  measure(state, flow, D == 2 ? 300 : 40);
}

/// A square array of that many air bubbles, at two pressures, filling a fifth of a box of water.
void ringing_bubbles(benchmark::State& state) {
  const auto across = static_cast<int>(std::lround(std::sqrt(state.range(0))));
  const double pitch = 1e-3 / across;
  const UniformGrid<2> grid({.cells = {512, 512}, .size = {1e-3, 1e-3}});
  examples::Flow<2, LowMach> flow(grid, {.liquid = water, .gas = air, .surface_tension = 0.07});
  for (int i = 0; i < across; ++i) {
    for (int j = 0; j < across; ++j) {
      flow.add_gas(Ball{{(i + 0.5) * pitch, (j + 0.5) * pitch}, pitch / 4},
                   {.pressure = ((i + j) % 2 == 0 ? 1.2 : 1) * atmosphere});
    }
  }
  measure(state, flow, 40);
}

} // namespace

BENCHMARK(rising_bubble<2>)
    ->Name("rising_bubble/2")
    ->Arg(128)
    ->Iterations(1000)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(rising_bubble<3>)
    ->Name("rising_bubble/3")
    ->Arg(64)
    ->Iterations(30)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(rising_bubble<2, true>)
    ->Name("rising_bubble/2/front")
    ->Arg(128)
    ->Iterations(1000)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(rising_bubble<3, true>)
    ->Name("rising_bubble/3/front")
    ->Arg(64)
    ->Iterations(30)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(ringing_bubbles)->Arg(4)->Arg(256)->Iterations(40)->Unit(benchmark::kMillisecond);

BENCHMARK_MAIN();
