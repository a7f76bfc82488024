// The cost of a step by stage, beside the memory bandwidth of the same run. Threads follow
// OMP_NUM_THREADS, and ranks come from mpirun.
//
//   step [CASE [CELLS_ACROSS [STEPS]]]

#include "../examples/common/flow.hpp"
#include "machine.hpp"

#ifdef MENISCUS_WITH_MPI
#include <meniscus/core/mpi.hpp>
#endif

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <span>
#include <string_view>
#include <vector>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, LowMach);
SHARED_FLOW(Stretched3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_MODULE_OF_FLOW(Axisymmetric, PhaseChange);

namespace {

struct Case {
  const char* name;
  void (*run)(const Case&);
  int cells;
  int steps;
  /// Untimed steps, in which the flow gets into motion and the step grows to its limit.
  int warm_up = 20;
  const char* poisson = "multigrid";
  const char* interface = "vof";
  /// The box's height over its width.
  int height = 2;
  /// Air in water in a box 4 mm wide, in place of Hysing's case 1.
  bool air = false;
};

std::shared_ptr<Processes> processes() {
#ifdef MENISCUS_WITH_MPI
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"}) {
    if (std::getenv(name) != nullptr) {
      return mpi_processes();
    }
  }
#endif
  return nullptr;
}

int threads() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

/// What a stage must move for each cell: every field that it reads or writes, once.
int least_bytes(std::string_view stage, int dimension) {
  const struct {
    std::string_view stage;
    int on_faces;
    int in_cells;
  } fields[] = {{"transport", 3, 1}, {"properties", 0, 4},     {"viscosity", 4, 2},
                {"forces", 4, 3},    {"conduction", 0, 8},     {"projection", 5, 4},
                {"interface", 0, 2}, {"heat advection", 1, 5}, {"regions", 0, 4}};
  for (const auto& known : fields) {
    if (known.stage == stage) {
      return (known.on_faces * dimension + known.in_cells) * static_cast<int>(sizeof(double));
    }
  }
  return 0;
}

const SolveReport& last_projection(const Simulation auto& flow) { return flow.last_projection(); }

template <Simulation Flow> const SolveReport& last_projection(const Adaptive<Flow>& flow) {
  return flow->last_projection();
}

template <Simulation Flow> void measure(const Case& chosen, Flow& flow) {
  while (flow.steps() < chosen.warm_up) {
    flow.advance();
  }
  const std::vector<StageTime> before(flow.stage_times().begin(), flow.stage_times().end());
  const Traffic sent_before = flow.grid().communicator().traffic();
  double iterations = 0;
  double cells = 0;
  const double seconds = benchmarks::seconds_of([&] {
    for (int step = 0; step < chosen.steps; ++step) {
      flow.advance();
      iterations += last_projection(flow).iterations;
      cells += static_cast<double>(cell_count(flow.grid())) / chosen.steps;
    }
  });
  const Communicator& blocks = flow.grid().communicator();
  const Traffic sent = blocks.traffic();
  double memory[] = {benchmarks::peak_memory()};
  blocks.sum(memory);
  const double triad = benchmarks::triad_bandwidth(blocks);
  if (blocks.rank() != 0) {
    return;
  }
  std::printf("%s: %s cells, %s, %s, %d ranks of %d threads, %d steps\n", chosen.name,
              detail::message(flow.grid().cells()).c_str(), chosen.interface, chosen.poisson,
              blocks.size(), threads(), chosen.steps);
  std::printf("  %-15s %9s %11s %9s\n", "stage", "ns/cell", "bytes/cell", "of triad");
  const auto row = [&](std::string_view name, double time, int bytes) {
    const double each = time / chosen.steps / cells;
    std::printf("  %-15.*s %9.1f %11d %8.0f%%\n", static_cast<int>(name.size()), name.data(),
                1e9 * each, bytes, 100 * bytes / each / triad);
  };
  int all_bytes = 0;
  for (const StageTime& stage : flow.stage_times()) {
    const auto earlier = std::ranges::find(before, stage.name, &StageTime::name);
    const int bytes = least_bytes(stage.name, Flow::dimension);
    row(stage.name, stage.seconds - (earlier != before.end() ? earlier->seconds : 0), bytes);
    all_bytes += bytes;
  }
  row("all", seconds, all_bytes);
  std::printf("  triad %.1f GB/s; peak memory %.0f bytes/cell; %.1f solver iterations\n",
              triad / 1e9, memory[0] / cells, iterations / chosen.steps);
  if (blocks.size() > 1) {
    const auto each = [&](std::int64_t Traffic::* count) {
      return static_cast<double>(sent.*count - sent_before.*count) / chosen.steps;
    };
    std::printf("  rank 0, each step: %.0f messages, %.0f bytes, %.0f collectives\n",
                each(&Traffic::messages), each(&Traffic::bytes), each(&Traffic::collectives));
  }
  std::fflush(stdout);
}

template <int D> void rising_bubble(const Case& chosen) {
  const double width = chosen.air ? 4e-3 : 1;
  const auto lengths = per_axis<D>([&](int axis) { return axis == 1 ? chosen.height : 1; });
  const UniformGrid<D> grid({.cells = chosen.cells * lengths,
                             .size = per_axis<D>([&](int axis) { return width * lengths[axis]; }),
                             .processes = processes()});
  examples::Flow<D, Incompressible> flow(
      grid, {.liquid = chosen.air ? water : Liquid{.viscosity = 10},
             .gas = chosen.air ? air : Gas{.density = 100, .viscosity = 1},
             .surface_tension = chosen.air ? 0.07 : 24.5,
             .gravity = {0, chosen.air ? -9.81 : -0.98},
             .interface = {chosen.interface},
             .poisson = {chosen.poisson}});
  flow.add_gas(Ball(Point<D>::filled(width / 2), width / 4));
  measure(chosen, flow);
}

/// Hysing's bubble in a liquid that a user's function stirs.
void stirred(const Case& chosen) {
  const UniformGrid<2> grid(
      {.cells = {chosen.cells, 2 * chosen.cells}, .size = {1, 2}, .processes = processes()});
  const auto force = [](Point<3> x, double t) { return 100 * std::sin(6 * x[1]) * std::cos(t); };
  examples::Flow<2, Incompressible> flow(grid, {.liquid = {.viscosity = 10},
                                                .gas = {.density = 100, .viscosity = 1},
                                                .surface_tension = 24.5,
                                                .body_force = {thread_safe(force), 0}});
  flow.add_gas(Ball{{0.5, 0.5}, 0.25});
  measure(chosen, flow);
}

/// A square or cubic array of air bubbles, at two pressures, in a box of water. Their radius is a
/// quarter of the pitch.
template <int D, int Across> void ringing_bubbles(const Case& chosen) {
  const double pitch = 1e-3 / Across;
  const UniformGrid<D> grid({.cells = Vec<int, D>::filled(chosen.cells),
                             .size = Point<D>::filled(1e-3),
                             .processes = processes()});
  examples::Flow<D, LowMach> flow(grid, {.liquid = water, .gas = air, .surface_tension = 0.07});
  for_each_in_order(Layout<D>(Vec<int, D>::filled(Across), 0).interior(), [&](Cell<D> site) {
    const bool even = dot(site.index, Vec<int, D>::filled(1)) % 2 == 0;
    flow.add_gas(Ball(per_axis<D>([&](int a) { return (site.index[a] + 0.5) * pitch; }), pitch / 4),
                 {.pressure = (even ? 1.2 : 1) * atmosphere});
  });
  measure(chosen, flow);
}

/// So many cells span 2 mm, and the rest grow out to 50 mm.
Spacing outward(int cells) { return equal_cells(cells, 2e-3).grown_to(0.05, 1.2); }

/// An air bubble of 1 mm radius starts to rise in open water.
template <GridPolicy G> void open_water(const Case& chosen) {
  constexpr int D = G::dimension;
  const auto is_radius = [](int axis) { return D == 2 && axis == 0; };
  const Spacing half = outward(chosen.cells);
  const G grid(
      {.spacing = per_axis<D>([&](int a) { return is_radius(a) ? half : half.reversed() + half; }),
       .origin = per_axis<D>([&](int a) { return is_radius(a) ? 0 : -0.05; }),
       .processes = processes()});
  examples::FlowOn<G, Incompressible> flow(
      grid, {.liquid = water, .gas = air, .surface_tension = 0.07, .gravity = {0, -9.81}});
  flow.add_gas(Ball(Point<D>{}, 1e-3));
  measure(chosen, flow);
}

/// The same round an axis, on a grid that follows it.
void adaptive(const Case& chosen) {
  using Flow = examples::FlowOn<AxisymmetricGrid<>, Incompressible>;
  Adaptive<Flow> flow({.size = {0.05, 0.1},
                       .finest = 2e-3 / chosen.cells,
                       .origin = {0, -0.05},
                       .processes = processes()},
                      {.liquid = water, .gas = air, .surface_tension = 0.07, .gravity = {0, -9.81}},
                      [](Flow& start) { start.add_gas(Ball(Point<2>{}, 1e-3)); });
  measure(chosen, flow);
}

/// A steam bubble of that size grows in superheated water.
void boiling(const Case& chosen) {
  const Side open = at_pressure(atmosphere);
  const AxisymmetricGrid<> grid({.spacing = {outward(chosen.cells), outward(chosen.cells)},
                                 .sides = {.right = open, .bottom = mirror(), .top = open},
                                 .processes = processes()});
  examples::FlowOn<AxisymmetricGrid<>, LowMach> flow(
      grid, {.liquid = boiling_water,
             .gas = steam,
             .surface_tension = 0.059,
             .temperature = water_and_steam.temperature + 1});
  flow.add(PhaseChange(grid, water_and_steam));
  flow.add_gas(Ball{{0, 0}, 1e-3}, {.in_equilibrium = true});
  measure(chosen, flow);
}

constexpr Case cases[] = {{"plane", rising_bubble<2>, 128, 1000, 300},
                          {"plane-front", rising_bubble<2>, 128, 1000, 300, "multigrid", "front"},
                          {"stirred", stirred, 128, 300, 100},
                          {"column-fft", rising_bubble<3>, 64, 40, 20, "fft"},
                          {"column-front", rising_bubble<3>, 64, 40, 20, "fft", "front"},
                          {"column-air", rising_bubble<3>, 64, 40, 20, "multigrid", "vof", 2, true},
                          {"cube-fft", rising_bubble<3>, 128, 10, 14, "fft", "vof", 1},
                          {"cube-air", rising_bubble<3>, 128, 10, 14, "multigrid", "vof", 1, true},
                          {"rings", open_water<AxisymmetricGrid<>>, 96, 300, 100},
                          {"stretched", open_water<StretchedGrid<3>>, 32, 10, 14},
                          {"adaptive", adaptive, 96, 1000, 100},
                          {"boiling", boiling, 128, 200, 100},
                          {"ringing-4", ringing_bubbles<2, 2>, 512, 40, 40},
                          {"ringing-256", ringing_bubbles<2, 16>, 512, 40, 40},
                          {"ringing-8", ringing_bubbles<3, 2>, 160, 5, 5},
                          {"ringing-1000", ringing_bubbles<3, 10>, 160, 5, 5}};

bool read_count(std::string_view text, int& count) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  return error == std::errc{} && end == text.data() + text.size() && count >= 1 && count <= 1000000;
}

} // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string_view> words(argv + 1, argv + argc);
  bool known = false;
  for (Case chosen : cases) {
    if (words.empty() || (words[0] == chosen.name && words.size() <= 3 &&
                          (words.size() < 2 || read_count(words[1], chosen.cells)) &&
                          (words.size() < 3 || read_count(words[2], chosen.steps)))) {
      benchmarks::forget_peak_memory();
      chosen.run(chosen);
      known = true;
    }
  }
  if (!known) {
    std::fputs("usage: step [CASE [CELLS_ACROSS [STEPS]]], with counts from 1 to 1000000\n"
               "Without a case it runs all:",
               stderr);
    for (const Case& offered : cases) {
      std::fprintf(stderr, " %s", offered.name);
    }
    std::fputs("\n", stderr);
  }
  return known ? 0 : 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "step: %s\n", error.what());
  return 1;
}
