// A Poisson solver inside someone else's code, on that code's own xtensor arrays.
//
// Steady conduction, -div(k grad T) = 1, in a unit square whose left side is held at T = 0 and
// whose other sides are insulated. k is 1 in the left half and 1000 in the right, so the exact
// temperature of the right side is 3/8 + 1/8000.

#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <algorithm>
#include <cmath>
#include <iostream>

int main() {
  // The user's arrays, indexed (i, j): cells, faces normal to x, and faces normal to y.
  constexpr int nx = 100;
  constexpr int ny = 60;
  const xt::xtensor<double, 2> source = xt::ones<double>({nx, ny});
  xt::xtensor<double, 2> k_x = xt::ones<double>({nx + 1, ny});
  xt::xtensor<double, 2> k_y = xt::ones<double>({nx, ny + 1});
  for (xt::xtensor<double, 2>* k : {&k_x, &k_y}) {
    std::fill(&(*k)(nx / 2, 0), k->data() + k->size(), 1000.0);
  }
  // The faces between the halves take the harmonic mean.
  std::fill_n(&k_x(nx / 2, 0), ny, 2 / (1 + 1e-3));

  using namespace meniscus;
  using Grid = UniformGrid<2>;
  const Grid grid({.cells = {nx, ny}, .size = {1, 1}});
  FaceField<Grid> k(grid);
  CellField<Grid> b(grid);
  CellField<Grid> p(grid);
  k[0].array(grid.layout().faces(0)) = k_x;
  k[1].array(grid.layout().faces(1)) = k_y;
  b.array() = source;

  EllipticProblem<Grid> problem{.coefficient = &k};
  problem.sides.set_odd(0, End::low);
  Multigrid<Grid> solver(grid); // or any other solver
  solver.prepare(problem);
  const SolveReport report = solver.solve(p, b, {.relative = 1e-8});

  const xt::xtensor<double, 2> temperature = p.array();
  const double error = temperature(nx - 1, ny / 2) - (3.0 / 8 + 1.0 / 8000);
  std::cout << report.iterations << " iterations, residual " << report.residual << ", error "
            << error << '\n';
  return std::abs(error) < 1e-4 ? 0 : 1;
}
