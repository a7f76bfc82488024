// The Poisson solvers on one problem: div(grad(p) / rho) = b in the unit box with closed walls,
// rho = 1 in four balls to a side and 1000 outside, b random, from p = 0 to a residual of 1e-8.
// A time is that of `prepare` and `solve` together. `constant` is the same with rho = 1 throughout,
// and `swarm` has a thousand balls with films of one cell between them.

#include "../tests/poisson/problems.hpp"

#include <meniscus/poisson/solvers.hpp>
#include <meniscus/poisson/stockham_transform.hpp>

#ifdef MENISCUS_WITH_HYPRE
#include "boomer_amg.hpp"

#include <meniscus/poisson/hypre.hpp>
#endif

#include <benchmark/benchmark.h>

using namespace meniscus;

namespace {

template <class S, class G>
concept Timeable = requires(S solver, const EllipticProblem<G> problem, CellField<G> p) {
  solver.prepare(problem);
  { solver.solve(p, p, Tolerance{}) } -> std::same_as<SolveReport>;
};

template <GridPolicy G, Timeable<G> Solver>
void measure(benchmark::State& state, const problems::Bubbles<G>& bubbles,
             const typename Solver::Options& options) {
  Solver solver(bubbles.grid, options);
  CellField<G> p(bubbles.grid);
  SolveReport report;
  const auto run = [&] {
    p.fill(0);
    solver.prepare(bubbles.problem());
    report = solver.solve(p, bubbles.rhs, {.relative = 1e-8});
  };
  try {
    run();
  } catch (const SimulationError& error) {
    state.SkipWithError(error.what());
    return;
  }
  for ([[maybe_unused]] const auto turn : state) {
    run();
  }
  state.counters["solver_iterations"] = report.iterations;
  state.counters["residual"] = report.residual;
  state.counters["per_cell"] = {static_cast<double>(cell_count(bubbles.grid)),
                                benchmark::Counter::kIsIterationInvariantRate |
                                    benchmark::Counter::kInvert};
}

/// Registers the cases of one problem.
template <int D> struct Cases {
  using G = UniformGrid<D>;

  template <Timeable<G> Solver>
  void add(const char* solver, const typename Solver::Options& options = {}) const {
    benchmark::RegisterBenchmark(detail::message(problem, "/", solver, "/", D, "/", cells).c_str(),
                                 [options, cases = *this](benchmark::State& state) {
                                   measure<G, Solver>(state, cases.make(cases.cells, cases.ratio),
                                                      options);
                                 })
        ->Unit(benchmark::kMillisecond);
  }

  void add_multigrid_and_hypre() const {
    add<Multigrid<G>>("multigrid");
#ifdef MENISCUS_WITH_HYPRE
    add<Hypre<G>>("hypre");
#endif
  }

  void add_algebraic() const {
    add<Multigrid<G>>("algebraic", {.coarsening = Coarsening::algebraic});
#ifdef MENISCUS_WITH_HYPRE
    add<benchmarks::BoomerAmg<G>>("boomer_amg");
#endif
  }

  void add_transforms() const {
    add<BasicFft<G, StockhamTransform>>("stockham");
#ifdef MENISCUS_WITH_FFTW
    add<BasicFft<G, FftwTransform>>("fftw");
#endif
  }

  const char* problem;
  problems::Bubbles<G> (*make)(int, double);
  int cells;
  double ratio = 1000;
};

/// The solvers whose cost grows faster than the cells run on the smaller grids only.
template <int D> void add_cases(int small, int middle, int large) {
  using G = UniformGrid<D>;
  for (const int cells : {small, middle, large}) {
    const Cases<D> cases{"yardstick", problems::yardstick<D>, cells};
    cases.add_multigrid_and_hypre();
    cases.template add<BiCgStab<G>>("bicgstab");
    if (cells <= middle) {
      cases.add_algebraic();
      cases.template add<Multigrid<G>>("black_box", {.coarsening = Coarsening::black_box});
      cases.template add<Multigrid<G>>("harmonic", {.coarsening = Coarsening::harmonic});
      cases.template add<DeflatedCg<G>>("deflated_cg");
      cases.template add<MethodIII<G>>("method3");
    }
    if (cells == small) {
      cases.template add<Direct<G>>("direct");
      cases.template add<MethodI<G>>("method1", {.max_iterations = 30000});
      cases.template add<MethodII<G>>("method2", {.max_iterations = 30000});
    }
    Cases<D>{"constant", problems::yardstick<D>, cells, 1}.add_transforms();
  }
  const Cases<D> swarm{"swarm", problems::swarm<D>, middle};
  swarm.add_multigrid_and_hypre();
  swarm.add_algebraic();
}

} // namespace

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) {
    return 2;
  }
  add_cases<2>(64, 512, 1024);
  add_cases<3>(32, 64, 128);
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return 0;
}
