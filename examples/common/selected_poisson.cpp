// Compiled once for each EXAMPLE_GRID that a driver needs.

#include "selected_poisson.hpp"
#include "grids.hpp"

#include <meniscus/poisson/fft_split.hpp>
#include <meniscus/poisson/method_iii.hpp>
#include <meniscus/poisson/multigrid.hpp>

namespace examples {

using namespace meniscus;

namespace {

template <GridPolicy G, PoissonSolver<G> Policy> class PoissonAdapter final : public AnyPoisson<G> {
public:
  explicit PoissonAdapter(const G& grid) : policy_(grid, {}) {}

  void prepare(const EllipticProblem<G>& problem) override { policy_.prepare(problem); }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance) override {
    return policy_.solve(p, b, tolerance);
  }

  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) override {
    policy_.subtract_flux(u, p, factor);
  }

private:
  Policy policy_;
};

} // namespace

template <GridPolicy G>
std::unique_ptr<AnyPoisson<G>> make_poisson(const G& grid, const std::string& name) {
  if (name == "multigrid") {
    return std::make_unique<PoissonAdapter<G, Multigrid<G>>>(grid);
  }
  // No driver offers these on another grid.
  if constexpr (G::is_uniform) {
    if (name == "fft") {
      return std::make_unique<PoissonAdapter<G, FftSplit<G>>>(grid);
    }
    if (name == "method3") {
      return std::make_unique<PoissonAdapter<G, MethodIII<G>>>(grid);
    }
  }
  throw InvalidInput(
      detail::message("there is no Poisson solver \"", name, "\" in ", G::dimension, "D"));
}

using Grid = EXAMPLE_GRID_OF(EXAMPLE_GRID);
template std::unique_ptr<AnyPoisson<Grid>> make_poisson(const Grid&, const std::string&);

} // namespace examples
