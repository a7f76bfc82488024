#pragma once

#include <meniscus/poisson/fft/fft_iteration.hpp>

namespace meniscus {

enum class Krylov {
  /// The iteration as published. It diverges from a density ratio of some hundreds on.
  none,
  gmres
};

struct MethodIIIOptions {
  Krylov krylov = Krylov::gmres;
  FftOptions iteration{};
};

/// Method III of Dalla Barba et al.: each iteration is one FFT solve for the density times the
/// error in the divergence, which is the residual that it stops on.
template <GridPolicy G, TransformPolicy Transform>
class BasicMethodIII : public detail::FftIteration<G, Transform> {
public:
  using Options = MethodIIIOptions;

  explicit BasicMethodIII(const G& grid, const Options& options = {})
      : detail::FftIteration<G, Transform>(grid, "Method III",
                                           options.krylov == Krylov::gmres
                                               ? detail::FftScheme::gmres
                                               : detail::FftScheme::local_density,
                                           options.iteration) {}
};

template <GridPolicy G> using MethodIII = BasicMethodIII<G, DefaultTransform>;

} // namespace meniscus
