#pragma once

#include <meniscus/poisson/fft/split_flux.hpp>

#include <cmath>
#include <utility>

namespace meniscus {

/// The constant-coefficient split of Dodd and Ferrante: one FFT solve for the difference from the
/// `p` given to `solve`, which must be the pressure extrapolated in time. `subtract_flux` then
/// gives exactly the divergence asked for, but the pressure is only as good as the extrapolation,
/// the less so the larger the density ratio; the report has its true residual.
///
/// The split does not apply with a diagonal, regions or solids, or to a `p` that is zero, as it is
/// before a first step. Those are solved to the tolerance.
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
    if (this->has_terms() || !(size.rms > system.target())) {
      return this->iterate(p, size);
    }
    if (system.guess_is_zero()) {
      return solve_first(p, size);
    }
    this->solve_constant(system.ranges().coefficient.largest, refinement.residual(),
                         refinement.correction());
    size = refinement.correct(system, p, size, true);
    system.require_can_continue(0, size.rms, "use Multigrid");
    this->split_about_last_correction();
    return system.finish(p, 1, size.rms);
  }

private:
  /// GMRES would keep more fields than the whole flow has. Conjugate gradients need two, and take
  /// no longer up to the density ratio of air and water.
  [[gnu::cold]] SolveReport solve_first(CellField<G>& p, detail::ResidualSize size) {
    detail::EllipticSystem<G>& system = this->system();
    const detail::ValueRange range = system.ranges().coefficient;
    // Air and water differ by about 830, so this leaves room for a warm or thin gas.
    if (range.largest > 2000 * range.smallest) {
      return this->iterate(p, size);
    }
    const G& grid = system.grid();
    CellField<G> direction(grid);
    CellField<G> image(grid);
    const auto times_image = [&](const CellField<G>& field) {
      return system.mean([u = field.read(), v = image.read()](Cell<G::dimension> c) {
        return double{u[c]} * v[c];
      });
    };
    const auto improve = [&](CellField<G>& residual, CellField<G>& correction,
                             detail::Budget budget) {
      correction.fill(0);
      double rho = 0;
      int done = 0;
      while (done < budget.iterations &&
             std::sqrt(system.dot(residual, residual)) > budget.target) {
        this->solve_constant(range.largest, residual, image);
        const double last_rho = std::exchange(rho, times_image(residual));
        if (!(rho > 0)) {
          break;
        }
        detail::combine(grid, 1, image, done++ > 0 ? rho / last_rho : 0, direction);
        system.apply(direction, image);
        const double alpha = rho / times_image(direction);
        detail::combine(grid, alpha, direction, 1, correction);
        detail::combine(grid, -alpha, image, 1, residual);
      }
      return done;
    };
    return this->refinement().run(system, p, size, improve);
  }
};

template <GridPolicy G> using FftSplit = BasicFftSplit<G, DefaultTransform>;

} // namespace meniscus
