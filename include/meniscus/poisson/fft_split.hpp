#pragma once

#include <meniscus/poisson/split_flux.hpp>

namespace meniscus {

/// The constant-coefficient split of Dodd and Ferrante: one FFT solve for the difference from the
/// `p` given to `solve`, which must be the pressure extrapolated in time. `subtract_flux` then
/// gives exactly the divergence asked for, but the pressure is only as good as the extrapolation,
/// the less so the larger the density ratio; the report has its true residual.
///
/// The split does not apply with a diagonal or regions, or to a `p` that is zero, as it is before a
/// first step. Those are solved to the tolerance, as `MethodIII` does.
template <GridPolicy G, TransformPolicy Transform>
class BasicFftSplit : public detail::SplitFlux<G, Transform> {
public:
  using Options = FftOptions;

  explicit BasicFftSplit(const G& grid, const Options& options = {})
      : detail::SplitFlux<G, Transform>(grid, "the FFT split", detail::FftScheme::gmres, options) {}

  SolveReport solve(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance = {}) {
    detail::EllipticSystem<G>& system = this->system();
    detail::Refinement<G>& refinement = this->refinement();
    detail::ResidualSize size = this->start(p, b, tolerance);
    if (this->has_terms() || system.guess_is_zero() || !(size.rms > system.target())) {
      return this->iterate(p, size);
    }
    this->solve_constant(system.ranges().coefficient.largest, refinement.residual(),
                         refinement.correction());
    size = refinement.correct(system, p, size);
    system.require_hope(0, size.rms, "use Multigrid");
    this->split_about_last_correction();
    return system.report(1, size.rms);
  }
};

template <GridPolicy G> using FftSplit = BasicFftSplit<G, DefaultTransform>;

} // namespace meniscus
