// Cell updates a second of the compressible schemes, on a blast from a ball of gas in water. An
// update is one whole step of one cell: a sweep along every axis, and the step limit.

#include <meniscus/compressible/compressible.hpp>

#include <benchmark/benchmark.h>

#include <cstdint>
#include <string>

using namespace meniscus;

namespace {

template <int D> void step(benchmark::State& state, SchemeKind kind) {
  const UniformGrid<D> grid({.cells = Vec<int, D>::filled(static_cast<int>(state.range(0))),
                             .size = Point<D>::filled(1)});
  CompressibleFlow<UniformGrid<D>, AnyScheme> flow(grid, {.scheme = {kind}});
  flow.add_gas(Ball(Point<D>::filled(0.5), 0.2), {.density = 1250, .pressure = 1e9});
  flow.advance();
  for ([[maybe_unused]] const auto iteration : state) {
    flow.advance();
  }
  state.counters["cell_updates"] = {static_cast<double>(cell_count(grid)),
                                    benchmark::Counter::kIsIterationInvariantRate};
}

template <int D> void add_cases(const std::vector<std::int64_t>& cells_per_axis) {
  constexpr std::pair<const char*, SchemeKind> schemes[] = {
      {"conservative", SchemeKind::conservative},
      {"saurel-abgrall", SchemeKind::saurel_abgrall},
      {"glimm", SchemeKind::glimm},
      {"mixed", SchemeKind::mixed},
      {"ghost-fluid", SchemeKind::ghost_fluid},
      {"five-equation", SchemeKind::five_equation}};
  for (const auto& [name, kind] : schemes) {
    benchmark::RegisterBenchmark((std::to_string(D) + "d/" + name).c_str(), step<D>, kind)
        ->ArgsProduct({cells_per_axis})
        ->UseRealTime()
        ->Unit(benchmark::kMicrosecond);
  }
}

} // namespace

int main(int argc, char** argv) {
  add_cases<1>({4096});
  add_cases<2>({256, 1024});
  add_cases<3>({96});
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) {
    return 2;
  }
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return 0;
}
