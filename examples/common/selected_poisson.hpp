#pragma once

#include <meniscus/poisson/solver.hpp>

#include <memory>
#include <string>

namespace examples {

/// The Poisson solver's role as virtual functions.
template <meniscus::GridPolicy G> class AnyPoisson {
public:
  virtual ~AnyPoisson() = default;
  virtual void prepare(const meniscus::EllipticProblem<G>& problem) = 0;
  virtual meniscus::SolveReport solve(meniscus::CellField<G>& p, const meniscus::CellField<G>& b,
                                      const meniscus::Tolerance& tolerance) = 0;
  virtual void subtract_flux(meniscus::FaceField<G>& u, const meniscus::CellField<G>& p,
                             double factor) = 0;
};

/// selected_poisson.cpp has the choices, and is compiled once for each dimension.
template <meniscus::GridPolicy G>
std::unique_ptr<AnyPoisson<G>> make_poisson(const G& grid, const std::string& name);

struct PoissonChoice {
  std::string name = "multigrid";
};

/// A Poisson solver that is chosen at run time, for one virtual call a stage.
template <meniscus::GridPolicy G> class SelectedPoisson {
public:
  using Options = PoissonChoice;

  explicit SelectedPoisson(const G& grid, const Options& options = {})
      : chosen_(make_poisson(grid, options.name)) {}

  void prepare(const meniscus::EllipticProblem<G>& problem) { chosen_->prepare(problem); }

  meniscus::SolveReport solve(meniscus::CellField<G>& p, const meniscus::CellField<G>& b,
                              const meniscus::Tolerance& tolerance = {}) {
    return chosen_->solve(p, b, tolerance);
  }

  void subtract_flux(meniscus::FaceField<G>& u, const meniscus::CellField<G>& p, double factor) {
    chosen_->subtract_flux(u, p, factor);
  }

private:
  std::unique_ptr<AnyPoisson<G>> chosen_;
};

} // namespace examples
