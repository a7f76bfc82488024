#pragma once

// The two iterations that Dalla Barba et al. compare theirs with. Both always converge, in a number
// of iterations that grows like the density ratio. A diagonal, regions or solids are solved by
// GMRES.

#include <meniscus/poisson/fft/split_flux.hpp>

namespace meniscus {

/// Motheau and Abraham's iteration, about the smallest density.
template <GridPolicy G, TransformPolicy Transform>
class BasicMethodI : public detail::SplitFlux<G, Transform> {
public:
  using Options = FftOptions;

  explicit BasicMethodI(const G& grid, const Options& options = {})
      : detail::SplitFlux<G, Transform>(grid, "Method I", detail::FftScheme::smallest_density,
                                        options) {}

  /// Its flux is split about the last iterate but one, and so has exactly the divergence asked for.
  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    const detail::ResidualSize size = this->start(p, b, tolerance);
    const SolveReport report = this->iterate(p, size);
    if (report.iterations > 0 && !this->has_terms()) {
      this->split_about_last_correction();
    }
    return report;
  }
};

/// Bartholomew and Laizet's iteration, about the harmonic mean of the extreme densities.
template <GridPolicy G, TransformPolicy Transform>
class BasicMethodII : public detail::FftIteration<G, Transform> {
public:
  using Options = FftOptions;

  explicit BasicMethodII(const G& grid, const Options& options = {})
      : detail::FftIteration<G, Transform>(grid, "Method II", detail::FftScheme::harmonic_density,
                                           options) {}
};

template <GridPolicy G> using MethodI = BasicMethodI<G, DefaultTransform>;
template <GridPolicy G> using MethodII = BasicMethodII<G, DefaultTransform>;

} // namespace meniscus
