#pragma once

#include <meniscus/poisson/fft/fft_iteration.hpp>

namespace meniscus::detail {

/// After a change d of the solution that was found with the largest coefficient c0 everywhere,
/// the flux c grad(p) + (c0 - c) grad(d) has exactly the divergence asked for.
template <GridPolicy G, TransformPolicy Transform>
class SplitFlux : public FftIteration<G, Transform> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) const {
    const EllipticSystem<G>& system = this->system();
    if (!split_) {
      system.subtract_flux(u, p, factor);
      return;
    }
    require_on_grid(system.grid(), "the solution", p);
    system.subtract(
        u, factor,
        [metric = system.grid().metric(), x = p.read(),
         unit = static_cast<T>(this->refinement().correction_unit()),
         largest = static_cast<T>(system.ranges().coefficient.largest),
         change = this->refinement().correction().read()](int axis, Cell<D> face, T beta) {
          return beta * gradient(metric, x, axis, face) +
                 unit * (largest - beta) * gradient(metric, change, axis, face);
        });
  }

protected:
  using FftIteration<G, Transform>::FftIteration;

  ResidualSize start(CellField<G>& p, const CellField<G>& b, const Tolerance& tolerance) {
    const ResidualSize size = this->system().start(p, b, tolerance, this->refinement().residual());
    split_ = false;
    return size;
  }

  void split_about_last_correction() {
    fill_halo(this->system().grid(), this->refinement().correction(),
              this->system().problem().sides);
    split_ = true;
  }

private:
  bool split_ = false;
};

} // namespace meniscus::detail
