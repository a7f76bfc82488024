// What every Poisson solver must do, in each dimension and precision.

#include "problems.hpp"

#include <meniscus/grid/sample.hpp>
#include <meniscus/poisson/solvers.hpp>

#ifdef MENISCUS_WITH_HYPRE
#include <meniscus/poisson/hypre.hpp>
#endif

#include <doctest/doctest.h>

#include <functional>
#include <numbers>
#include <string>

using namespace meniscus;
using problems::Bubbles;

namespace {

using Line = UniformGrid<1>;
using FloatPlane = UniformGrid<2, float>;
using Space = UniformGrid<3>;

template <class G> constexpr bool is_float = std::same_as<typename G::Scalar, float>;

/// A solver of any type. It solves from `p`, and takes the flux from `u`.
template <class G> struct Candidate {
  std::string name;
  std::function<SolveReport(const Bubbles<G>&, CellField<G>& p, FaceField<G>& u, Tolerance)> solve;
};

template <class G, template <class> class Solver>
Candidate<G> candidate(const char* name, typename Solver<G>::Options options = {}) {
  static_assert(PoissonSolver<Solver<G>, G>);
  return {name,
          [=](const Bubbles<G>& bubbles, CellField<G>& p, FaceField<G>& u, Tolerance tolerance) {
            Solver<G> solver(bubbles.grid, options);
            solver.prepare(bubbles.problem());
            const SolveReport report = solver.solve(p, bubbles.rhs, tolerance);
            solver.subtract_flux(u, p, 1);
            return report;
          }};
}

/// The direct solver is the first.
template <class G> std::vector<Candidate<G>> candidates() {
  return {
      candidate<G, Direct>("direct"),
      candidate<G, Multigrid>("multigrid"),
      candidate<G, Multigrid>("algebraic", {.coarsening = Coarsening::algebraic}),
      candidate<G, Multigrid>("black box", {.coarsening = Coarsening::black_box}),
      candidate<G, Multigrid>("harmonic", {.coarsening = Coarsening::harmonic}),
      candidate<G, BiCgStab>("BiCGStab"),
      candidate<G, DeflatedCg>("deflated CG", {.block = 4}),
      candidate<G, Fft>("FFT"),
      candidate<G, FftSplit>("FFT split"),
      candidate<G, MethodI>("Method I"),
      candidate<G, MethodII>("Method II"),
      candidate<G, MethodIII>("Method III"),
      candidate<G, MethodIII>("plain Method III", {.krylov = Krylov::none}),
#ifdef MENISCUS_WITH_HYPRE
      candidate<G, Hypre>("hypre"),
#endif
  };
}

template <class G> struct Outcome {
  Outcome(const Candidate<G>& solver, const Bubbles<G>& bubbles, Tolerance tolerance)
      : p(bubbles.grid), u(bubbles.grid), report(solver.solve(bubbles, p, u, tolerance)) {}

  CellField<G> p;
  FaceField<G> u;
  SolveReport report;
};

template <class G>
double rms(const G& grid, const std::function<double(Cell<G::dimension>)>& value) {
  double total = 0;
  for_each_in_order(grid.interior(), [&](auto c) { total += std::pow(value(c), 2); });
  return std::sqrt(total / cell_count(grid));
}

enum class Walls { closed, periodic, mixed };

template <class G>
Bubbles<G> two_bubbles(const Vec<int, G::dimension>& cells, Walls walls, double length = 1,
                       double ratio = 6) {
  constexpr int D = G::dimension;
  Sides sides = Sides::all(walls == Walls::periodic ? periodic() : no_slip());
  if (walls == Walls::mixed) {
    sides.bottom = sides.top = periodic();
  }
  const Point<D> size = per_axis<D>([&](int a) { return length * (1 + 0.3 * a); });
  Bubbles bubbles(G({.cells = cells, .size = size, .sides = sides}));
  bubbles.sides.set_odd(0, End::high, walls == Walls::mixed);
  bubbles.sides.set_odd(2, End::low, walls == Walls::mixed);
  bubbles.add(0.27 * size, 0.2 * length);
  bubbles.add(0.72 * size, 0.17 * length);
  bubbles.finish(ratio);
  return bubbles;
}

template <class G> Vec<int, G::dimension> prime_cells() {
  constexpr int cells[3][3] = {{101}, {37, 53}, {17, 19, 23}};
  return per_axis<G::dimension>([&](int a) { return cells[G::dimension - 1][a]; });
}

/// The residual of a solution and its flux, worked out here from the problem's definition.
template <class G> double flux_residual(const Bubbles<G>& bubbles, const Outcome<G>& outcome) {
  const auto metric = bubbles.grid.metric();
  std::vector<double> level(bubbles.count);
  for_each_in_order(bubbles.grid.interior(), [&](auto c) {
    if (const int j = bubbles.label[c]; j >= 0 && !bubbles.strength.empty()) {
      level[j] += bubbles.strength[j] * bubbles.gas[c] * outcome.p[c] * metric.volume(c);
    }
  });
  return rms(bubbles.grid,
             [&](auto c) {
               const double region =
                   bubbles.label[c] >= 0 ? level[bubbles.label[c]] * bubbles.gas[c] : 0;
               return divergence(metric, outcome.u.read(), c) + bubbles.diagonal[c] * outcome.p[c] +
                      region - bubbles.rhs[c];
             }) /
         rms(bubbles.grid, [&](auto c) { return bubbles.rhs[c]; });
}

template <class G> void check_against_direct(const Bubbles<G>& bubbles, double slack = 1) {
  const Tolerance tolerance{.relative = is_float<G> ? 1e-5 : 1e-10};
  const Outcome<G> reference(candidates<G>().front(), bubbles, tolerance);
  const double size = rms(bubbles.grid, [&](auto c) { return reference.p[c]; });
  for (const Candidate<G>& solver : candidates<G>()) {
    INFO(solver.name);
    CHECK_NOTHROW([&] {
      const Outcome<G> outcome(solver, bubbles, tolerance);
      const double residual = flux_residual(bubbles, outcome);
      CHECK(residual <= (is_float<G> ? 3 : 1.01) * slack * tolerance.relative);
      CHECK(rms(bubbles.grid, [&](auto c) { return outcome.p[c] - reference.p[c]; }) <=
            (is_float<G> ? 1e-3 : 1e-7) * size);
      if (solver.name != "Method I" && !is_float<G> && slack == 1) {
        CHECK(std::abs(outcome.report.residual - residual) < 1e-11);
      }
      if (!bubbles.has_diagonal && bubbles.strength.empty() &&
          !bubbles.sides.is_odd(0, End::high)) {
        CHECK(std::abs(xt::mean<double>(outcome.p.array())()) <=
              (is_float<G> ? 1e-5 : 1e-13) * size);
      }
    }());
  }
}

} // namespace

TEST_CASE_TEMPLATE("every solver agrees with the direct one, gauge included", G, Line, FloatPlane,
                   Space) {
  for (const Walls walls : {Walls::closed, Walls::periodic, Walls::mixed}) {
    CAPTURE(walls);
    check_against_direct(two_bubbles<G>(prime_cells<G>(), walls));
  }
}

TEST_CASE("every solver takes axes of one or two cells") {
  for (const Walls walls : {Walls::closed, Walls::periodic, Walls::mixed}) {
    for (const Vec<int, 3> cells :
         {Vec<int, 3>{37, 53, 1}, {1, 2, 29}, {2, 1, 1}, {1, 1, 1}, {2, 21, 2}}) {
      INFO(cells, " ", walls);
      Bubbles bubbles = two_bubbles<Space>(cells, walls);
      if (cell_count(bubbles.grid) == 1) {
        bubbles.rhs.fill(1);
        bubbles.diagonal.fill(2);
        bubbles.has_diagonal = true;
      }
      check_against_direct(bubbles);
    }
  }
}

TEST_CASE_TEMPLATE("every solver takes a diagonal and regions, weak or strong", G, Line, FloatPlane,
                   Space) {
  const auto cells =
      per_axis<G::dimension>([](int a) { return (G::dimension == 3 ? 11 : 30) + a; });
  for (const Walls walls : {Walls::closed, Walls::mixed}) {
    for (const double size : {is_float<G> ? 1e-2 : 1e-7, 30.0, 1e6}) {
      for (const int terms : {1, 2, 3}) {
        INFO(walls, " size ", size, " terms ", terms);
        Bubbles bubbles = two_bubbles<G>(cells, walls, 1, is_float<G> ? 10 : 1000);
        bubbles.has_diagonal = terms != 2;
        for_each_in_order(bubbles.grid.interior(), [&](auto c) {
          bubbles.diagonal[c] = bubbles.has_diagonal ? size * (0.01 + bubbles.gas[c]) : 0;
          // The term must give a mean that a constant of the solution's size would ask of it.
          bubbles.rhs[c] += std::min(1e-2 * size, 0.1);
        });
        if (terms >= 2) {
          bubbles.strength = {size, 3 * size};
        }
        if (size < 1 && walls == Walls::closed && !is_float<G>) {
          // The constant is then known only as well as the right-hand side's mean.
          for (const Candidate<G>& solver : candidates<G>()) {
            INFO(solver.name);
            CHECK(flux_residual(bubbles, Outcome<G>(solver, bubbles, {})) < 1.01e-8);
          }
        } else {
          check_against_direct(bubbles, is_float<G> ? 100 : 10);
        }
      }
    }
  }
}

TEST_CASE_TEMPLATE("every solver takes solids, and gives each free pocket zero mean", G, Line,
                   FloatPlane, Space) {
  constexpr int D = G::dimension;
  const Bubbles open = two_bubbles<G>(per_axis<D>([](int a) { return (D == 3 ? 12 : 40) + a; }),
                                      Walls::closed, 1, 100);
  // The first cell is solid, and a plate may cut the box in two.
  const Solid<D> corner{Ball<D>(Point<D>{}, 0.2)};
  const Solid<D> plate{Box<D>(per_axis<D>([](int a) { return a == 0 ? 0.4 : -1; }),
                              per_axis<D>([](int a) { return a == 0 ? 0.5 : 9; }))};
  for (int mix = 0; mix < 8; ++mix) {
    CAPTURE(mix);
    Bubbles bubbles = open;
    bubbles.grid = G({.cells = open.grid.cells(),
                      .size = open.grid.size(),
                      .solids = mix % 2 == 0 ? std::vector{corner} : std::vector{corner, plate}});
    const G& grid = bubbles.grid;
    const auto pocket_mean = [&](const CellField<G>& field, int pocket) {
      const Vec<double, 2> sums = sum(grid, grid.interior(), [&](Cell<D> c) {
        return (grid.solids().pocket(c) == pocket ? 1.0 : 0.0) * Vec<double, 2>{field[c], 1};
      });
      return sums[0] / sums[1];
    };
    const double means[] = {pocket_mean(open.rhs, 0), pocket_mean(open.rhs, mix % 2)};
    grid.solids().fill(bubbles.coefficient, 0);
    grid.solids().fill(bubbles.label, -1);
    for_each_in_order(grid.interior(), [&](Cell<D> c) {
      const int pocket = grid.solids().pocket(c);
      bubbles.rhs[c] = pocket < 0 ? 0 : open.rhs[c] - means[pocket];
    });
    bubbles.sides.set_odd(0, End::high, mix / 2 % 2 == 1);
    if (mix >= 4) {
      bubbles.strength = {0, 30};
    }
    for (const Candidate<G>& solver : candidates<G>()) {
      INFO(solver.name);
      CHECK_NOTHROW([&] {
        const Outcome<G> outcome(solver, bubbles, {.relative = is_float<G> ? 1e-4 : 1e-10});
        CHECK(flux_residual(bubbles, outcome) < (is_float<G> ? 1e-3 : 1e-9));
        CHECK(outcome.p[Cell<D>{}] == 0);
        if (mix < 2 || mix % 2 == 1) {
          CHECK(std::abs(pocket_mean(
                    outcome.p, grid.solids().pocket(grid.layout().cell(per_axis<D>(
                                   [&](int a) { return a == 0 ? grid.cells()[0] / 3 : 0; }))))) <
                (is_float<G> ? 1e-5 : 1e-13) * rms(grid, [&](auto c) { return outcome.p[c]; }));
        }
      }());
    }
  }
}

TEST_CASE("every solver takes a pocket of one cell, free or with a region") {
  const Bubbles open = two_bubbles<Line>({50}, Walls::closed);
  Bubbles bubbles = open;
  bubbles.grid = Line(
      {.cells = {50}, .size = {1}, .solids = {{Box<1>({-1}, {0.02})}, {Box<1>({0.04}, {0.1})}}});
  bubbles.grid.solids().fill(bubbles.coefficient, 0);
  bubbles.rhs.fill(0);
  bubbles.rhs.array()(10) = 1;
  bubbles.rhs.array()(40) = -1;
  bubbles.label.fill(-1);
  for (const bool tied : {false, true}) {
    if (tied) {
      bubbles.label.array()(1) = 0;
      bubbles.gas.array()(1) = 1;
      bubbles.strength = {500, 0};
      bubbles.rhs.array()(1) = 1;
    }
    for (const Candidate<Line>& solver : candidates<Line>()) {
      INFO(solver.name, " ", tied);
      CHECK_NOTHROW(CHECK(
          std::abs(Outcome<Line>(solver, bubbles, {}).p.array()(1) - (tied ? 0.1 : 0)) < 1e-8));
    }
  }
}

TEST_CASE_TEMPLATE("every solver is of second order", G, Line, FloatPlane, Space) {
  constexpr int D = G::dimension;
  constexpr double pi = std::numbers::pi;
  // The solution is a product of cos(k x), which is zero at x = 1 for k = 3 pi / 2.
  const auto error = [&](const Candidate<G>& solver, int cells, Walls walls) {
    Bubbles bubbles(two_bubbles<G>(Vec<int, D>::filled(cells), walls).grid);
    const G& grid = bubbles.grid;
    bubbles.sides.set_odd(0, End::high, walls == Walls::mixed);
    const Point<D> k = per_axis<D>(
        [&](int a) { return (a == 0 && walls == Walls::mixed ? 1.5 : 2) * pi / grid.size()[a]; });
    const auto across = [&](const Point<D>& x) {
      double product = 1;
      for (int a = 1; a < D; ++a) {
        product *= std::cos(k[a] * x[a]);
      }
      return product;
    };
    const auto exact = [&](const Point<D>& x) { return std::cos(k[0] * x[0]) * across(x); };
    const auto beta = [&](const Point<D>& x) { return 2 + std::sin(2 * pi * x[0]); };
    sample(grid, bubbles.coefficient, [&](const Point<D>& x) { return Point<D>::filled(beta(x)); });
    sample(grid, bubbles.density, [&](const Point<D>& x) { return 1 / beta(x); });
    sample(grid, bubbles.rhs, [&](const Point<D>& x) {
      return dot(k, k) * beta(x) * exact(x) +
             2 * pi * std::cos(2 * pi * x[0]) * k[0] * std::sin(k[0] * x[0]) * across(x);
    });
    const Outcome<G> outcome(solver, bubbles, {.relative = 1e-5});
    return rms(grid, [&](auto c) { return outcome.p[c] - exact(cell_centre(grid, c)); });
  };
  for (const Candidate<G>& solver : candidates<G>()) {
    for (const Walls walls : {Walls::closed, Walls::periodic, Walls::mixed}) {
      INFO(solver.name, " ", walls);
      const int cells = D == 3 ? 8 : 16;
      CHECK(std::abs(std::log2(error(solver, cells, walls) / error(solver, 2 * cells, walls)) - 2) <
            0.1);
    }
  }
}

TEST_CASE_TEMPLATE("microns take as many iterations as metres", G, Line, FloatPlane, Space) {
  const auto cells =
      per_axis<G::dimension>([](int a) { return (G::dimension == 3 ? 12 : 40) + a; });
  for (const Candidate<G>& solver : candidates<G>()) {
    INFO(solver.name);
    const auto iterations = [&](double length) {
      return Outcome<G>(solver, two_bubbles<G>(cells, Walls::closed, length),
                        {.relative = is_float<G> ? 1e-3 : 1e-8})
          .report.iterations;
    };
    CHECK(iterations(1e-6) == iterations(1));
  }
}

TEST_CASE_TEMPLATE("a tolerance beyond the precision ends at the round-off", G, Line, FloatPlane,
                   Space) {
  const Bubbles bubbles =
      two_bubbles<G>(per_axis<G::dimension>([](int a) { return (G::dimension == 3 ? 9 : 33) + a; }),
                     Walls::closed);
  for (const Candidate<G>& solver : candidates<G>()) {
    INFO(solver.name);
    CHECK_NOTHROW(CHECK(Outcome<G>(solver, bubbles, {.relative = 0}).report.residual <
                        (is_float<G> ? 1e-4 : 1e-12)));
  }
}

TEST_CASE("every solver takes a good guess, and a right-hand side of zero, at once") {
  Bubbles bubbles = two_bubbles<Space>({9, 8, 7}, Walls::closed);
  Bubbles still = bubbles;
  still.rhs.fill(0);
  for (const Candidate<Space>& solver : candidates<Space>()) {
    INFO(solver.name);
    Outcome<Space> outcome(solver, bubbles, {.relative = 1e-10});
    CHECK(solver.solve(bubbles, outcome.p, outcome.u, {}).iterations == 0);
    CHECK(solver.solve(still, outcome.p, outcome.u, {}).iterations == 0);
    CHECK(rms(bubbles.grid, [&](auto c) { return outcome.p[c]; }) == 0);
  }
}

TEST_CASE("every solver takes a right-hand side whose squares underflow") {
  for (const double scale : {1e-150, 1e-160, 1e-186, 1e-310}) {
    Bubbles bubbles = two_bubbles<Space>({9, 8, 7}, Walls::closed);
    bubbles.rhs.array() *= scale;
    for (const Candidate<Space>& solver : candidates<Space>()) {
      INFO(solver.name, ", ", scale);
      CHECK_NOTHROW(Outcome<Space>(solver, bubbles, {.relative = 1e-5}));
    }
  }
}

TEST_CASE("every solver says what is wrong with its input") {
  const auto refusal = [](const Candidate<Space>& solver,
                          const std::function<void(Bubbles<Space>&, Cell<3>)>& spoil) {
    Bubbles bubbles = two_bubbles<Space>({6, 5, 4}, Walls::closed);
    spoil(bubbles, bubbles.grid.layout().cell({3, 2, 1}));
    try {
      const Outcome<Space> outcome(solver, bubbles, {});
    } catch (const InvalidInput& error) {
      return std::string("input: ") + error.what();
    } catch (const SimulationError& error) {
      return std::string("run: ") + error.what();
    }
    return std::string();
  };
  for (const Candidate<Space>& solver : candidates<Space>()) {
    INFO(solver.name);
    CHECK(refusal(solver, [](auto& b, auto c) {
            b.rhs[c] += 1e-3;
          }).starts_with("input: the right-hand side is incompatible"));
    CHECK(refusal(solver, [](auto& b, auto c) { b.rhs[c] += 1e-9; }).empty());
    CHECK(refusal(solver, [](auto& b, auto c) {
            b.rhs[c] = NAN;
          }).ends_with("is nan in cell (3, 2, 1)"));
    CHECK(refusal(solver, [](auto& b, auto c) {
            b.coefficient[1][c] = 0;
          }).starts_with("input: the coefficient along y is 0 in cell (3, 2, 1)"));
    CHECK(refusal(solver, [](auto& b, auto c) {
            b.coefficient[2][c] = NAN;
          }).starts_with("input: the coefficient along z is nan in cell (3, 2, 1)"));
    CHECK(refusal(solver, [](auto& b, auto c) {
            b.has_diagonal = true;
            b.diagonal[c] = -1;
          }).starts_with("input: the diagonal is -1 in cell (3, 2, 1)"));
    CHECK(refusal(solver, [](auto& b, auto c) {
            b.strength = {1, 1};
            b.label[c] = 2;
          }).starts_with("input: the regions' label is 2 in cell (3, 2, 1)"));
  }
}

#ifdef MENISCUS_WITH_HYPRE
// It ends MPI, so it comes last. The library must not end it again at exit.
TEST_CASE("hypre starts MPI for threads, and lets the program end it") {
  const UniformGrid<1> grid({.cells = {8}, .size = {1}});
  int threading = MPI_THREAD_SINGLE;
  {
    const Hypre<UniformGrid<1>> solver(grid);
    MPI_Query_thread(&threading);
  }
  CHECK(threading >= MPI_THREAD_FUNNELED);
  MPI_Finalize();
  CHECK_THROWS_WITH_AS(Hypre<UniformGrid<1>>{grid}, doctest::Contains("finalised"), InvalidInput);
}
#endif
