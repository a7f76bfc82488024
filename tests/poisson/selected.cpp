// The solver that is chosen at run time.

#include "../memory_archive.hpp"

#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/poisson/selected_poisson.hpp>

#include <doctest/doctest.h>

using namespace meniscus;

namespace {

using Grid = UniformGrid<1>;

/// A solver whose only state is how often it was prepared.
struct Counting {
  struct Options {};
  Counting(const Grid& /*grid*/, const Options& /*options*/) {}
  void prepare(const EllipticProblem<Grid>& /*problem*/) { ++count; }
  SolveReport solve(CellField<Grid>& /*p*/, const CellField<Grid>& /*b*/,
                    const Tolerance& /*tolerance*/) const {
    return {.iterations = count};
  }
  void subtract_flux(FaceField<Grid>& /*u*/, const CellField<Grid>& /*p*/, double /*factor*/) {}
  void keep(Archive& archive) { archive("count", count); }

  int count = 0;
};

} // namespace

TEST_CASE("the adapter keeps its solver's state") {
  const Grid grid({.cells = {4}, .size = {1}});
  detail::PoissonAdapter<Grid, Counting> saved(grid);
  detail::PoissonAdapter<Grid, Counting> loaded(grid);
  saved.prepare({});
  saved.prepare({});
  copy_state(saved, loaded);
  CellField<Grid> p(grid);
  CHECK(loaded.solve(p, p, {}).iterations == 2);
}
