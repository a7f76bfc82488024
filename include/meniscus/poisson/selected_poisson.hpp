#pragma once

#include <meniscus/grid/archive.hpp>
#include <meniscus/poisson/fft_split.hpp>
#include <meniscus/poisson/method_iii.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <memory>
#include <string>

namespace meniscus {
namespace detail {

/// The Poisson solver's role as virtual functions.
template <GridPolicy G> class AnyPoisson {
public:
  virtual ~AnyPoisson() = default;
  virtual void prepare(const EllipticProblem<G>& problem) = 0;
  virtual SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance) = 0;
  virtual void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) = 0;
  virtual void keep(Archive& archive) = 0;
};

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

  void keep(Archive& archive) override {
    if constexpr (requires { policy_.keep(archive); }) {
      policy_.keep(archive);
    }
  }

private:
  Policy policy_;
};

template <GridPolicy G>
[[gnu::cold]] std::unique_ptr<AnyPoisson<G>> make_poisson(const G& grid, const std::string& name) {
  if (name == "multigrid") {
    return std::make_unique<PoissonAdapter<G, Multigrid<G>>>(grid);
  }
  if (name == "fft") {
    return std::make_unique<PoissonAdapter<G, FftSplit<G>>>(grid);
  }
  if (name == "method3") {
    return std::make_unique<PoissonAdapter<G, MethodIII<G>>>(grid);
  }
  throw InvalidInput(message("there is no Poisson solver \"", name,
                             R"("; it must be "multigrid", "fft" or "method3")"));
}

} // namespace detail

struct PoissonChoice {
  /// "multigrid", "fft" for `FftSplit`, or "method3", each with its default options.
  std::string name = "multigrid";
};

/// A Poisson solver that is chosen at run time, for one virtual call a stage.
template <GridPolicy G> class SelectedPoisson {
public:
  using Options = PoissonChoice;

  explicit SelectedPoisson(const G& grid, const Options& options = {})
      : chosen_(detail::make_poisson(grid, options.name)) {}

  void prepare(const EllipticProblem<G>& problem) { chosen_->prepare(problem); }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    return chosen_->solve(p, b, tolerance);
  }

  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) {
    chosen_->subtract_flux(u, p, factor);
  }

  void keep(Archive& archive) { chosen_->keep(archive); }

private:
  std::unique_ptr<detail::AnyPoisson<G>> chosen_;
};

} // namespace meniscus
