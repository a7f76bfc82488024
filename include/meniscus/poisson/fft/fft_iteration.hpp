#pragma once

// What the FFT solvers share. Methods I, II and III of Dalla Barba et al. (section 3.3.1) are all
//
//   -laplacian(change of p) = density times the residual,
//
// with the smallest density, the harmonic mean of the extremes, and each cell's own.

#include <meniscus/poisson/fft/eigenexpansion.hpp>
#include <meniscus/poisson/krylov/gmres.hpp>
#include <meniscus/poisson/solver.hpp>
#include <meniscus/poisson/system/region_lumping.hpp>

#ifdef MENISCUS_WITH_FFTW
#include <meniscus/poisson/fftw_transform.hpp>
#else
#include <meniscus/poisson/stockham_transform.hpp>
#endif

#include <optional>
#include <string_view>

namespace meniscus {

/// FFTW's in a program that links meniscus::fftw, and else the library's own.
#ifdef MENISCUS_WITH_FFTW
using DefaultTransform = FftwTransform;
#else
using DefaultTransform = StockhamTransform;
#endif

struct FftOptions {
  int max_iterations = 5000;
  /// The most fields that GMRES keeps, where it is used.
  int restart = 80;
};

namespace detail {

enum class FftScheme { smallest_density, harmonic_density, local_density, gmres };

template <GridPolicy G, TransformPolicy Transform> class FftIteration : public SolverBase<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  void prepare(const EllipticProblem<G>& problem) {
    if (problem.density != nullptr && scheme_ == FftScheme::local_density) {
      checked_range(system().grid(), "the density", system().grid().interior(), *problem.density,
                    false);
    }
    system().prepare(problem);
    lumping_.prepare(system());
    densities_known_ = false;
  }

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    return iterate(p, system().start(p, b, tolerance, refinement_.residual()));
  }

protected:
  using SolverBase<G>::system;

  [[gnu::cold]] FftIteration(const G& grid, std::string_view name, FftScheme scheme,
                             const FftOptions& options)
      : SolverBase<G>(grid, name, options.max_iterations), scheme_(scheme), expansion_(grid),
        refinement_(grid), gmres_(options.restart) {}

  Refinement<G>& refinement() { return refinement_; }
  const Refinement<G>& refinement() const { return refinement_; }

  /// The plain iterations know neither a diagonal, regions nor shut faces.
  bool has_terms() const {
    return system().constant_response() > 0 || system().has_blocked_faces();
  }

  bool is_constant() const {
    const auto level = [](const ValueRange& range) {
      return range.largest - range.smallest <= 1e-6 * range.largest;
    };
    return level(system().ranges().coefficient) && level(system().ranges().diagonal) &&
           system().constant_response() == system().mean_diagonal();
  }

  /// Solves with that coefficient everywhere, and the mean diagonal.
  void solve_constant(double coefficient, const CellField<G>& residual, CellField<G>& answer) {
    expansion_.prepare(system().problem().sides, system().mean_diagonal() / coefficient);
    expansion_.solve(1 / coefficient, residual, answer);
  }

  [[gnu::cold]] SolveReport iterate(CellField<G>& p, ResidualSize size) {
    const ValueRange range = system().ranges().coefficient;
    const bool exact = is_constant() && range.largest > 0;
    const FftScheme scheme =
        exact ? FftScheme::harmonic_density : (has_terms() ? FftScheme::gmres : scheme_);
    const auto local = [&](const CellField<G>& residual, CellField<G>& answer) {
      solve_local(scheme, residual, answer);
    };
    const auto improve = [&](CellField<G>& residual, CellField<G>& correction, Budget budget) {
      if (scheme == FftScheme::gmres) {
        return gmres_(system(), local, residual, correction, budget);
      }
      if (scheme == FftScheme::local_density) {
        local(residual, correction);
      } else {
        solve_constant(scheme == FftScheme::smallest_density ? range.largest
                                                             : (range.smallest + range.largest) / 2,
                       residual, correction);
      }
      return 1;
    };
    return refinement_.run(
        system(), p, size, improve,
        scheme == FftScheme::gmres
            ? "raise max_iterations or restart, or use Multigrid"
            : "at this density ratio use MethodIII with Krylov::gmres, or Multigrid");
  }

private:
  void solve_local(FftScheme scheme, const CellField<G>& residual, CellField<G>& answer) {
    const G& grid = system().grid();
    const CellField<G>& density = find_densities(scheme);
    expansion_.prepare(system().problem().sides, shift_);
    combine(grid, 1, residual, 0, answer);
    lumping_.damp_residual(system(), answer);
    for_each(grid.interior(),
             [rho = density.read(), z = answer.view()](Cell<D> c) { z[c] *= rho[c]; });
    expansion_.solve(1, answer, answer);
    lumping_.damp_answer(system(), answer);
    system().solve_gauges(&residual, answer);
  }

  /// Unless the published iteration has the true ones, they scale each row to the Laplacian's
  /// diagonal entry. A diagonal then leaves its mean share of the rows as a shift. A cell without
  /// links takes the smallest density.
  [[gnu::cold]] const CellField<G>& find_densities(FftScheme scheme) {
    const EllipticProblem<G>& problem = system().problem();
    if (scheme == FftScheme::local_density && problem.density != nullptr) {
      shift_ = 0;
      return *problem.density;
    }
    CellField<G>& density = density_ ? *density_ : density_.emplace(system().grid());
    if (!std::exchange(densities_known_, true)) {
      if (problem.diagonal != nullptr) {
        density = *problem.diagonal;
      } else {
        density.fill(0);
      }
      const double largest = system().ranges().coefficient.largest;
      const Vec<double, 2> shares =
          system().mean([poisson = system().poisson_entry(), rho = density.view(),
                         laplace = system().laplace_entry(),
                         lone = static_cast<T>(largest > 0 ? 1 / largest : 0)](Cell<D> c) {
            const T diagonal = rho[c];
            const T entry = poisson(c) + diagonal;
            const T inverse = (entry > 0 ? 1 : 0) / (entry > 0 ? entry : 1);
            const T scaled = laplace(c) * inverse;
            rho[c] = entry > 0 ? scaled : lone;
            return Vec<T, 2>{diagonal * inverse, diagonal * rho[c]};
          });
      shift_ = shares[1] / greater(1 - shares[0], 1e-6);
    }
    return density;
  }

  FftScheme scheme_;
  Eigenexpansion<G, Transform> expansion_;
  Refinement<G> refinement_;
  Gmres<G> gmres_;
  RegionLumping<G> lumping_;
  std::optional<CellField<G>> density_;
  double shift_ = 0;
  bool densities_known_ = false;
};

} // namespace detail
} // namespace meniscus
