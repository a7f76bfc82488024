#pragma once

#include <meniscus/poisson/fft/fft_iteration.hpp>

namespace meniscus {

/// The eigenexpansion. A constant coefficient and diagonal take one exact solve; any other problem
/// is solved as `MethodIII` does.
template <GridPolicy G, TransformPolicy Transform>
class BasicFft : public detail::FftIteration<G, Transform> {
public:
  using Options = FftOptions;

  explicit BasicFft(const G& grid, const Options& options = {})
      : detail::FftIteration<G, Transform>(grid, "the FFT solver", detail::FftScheme::gmres,
                                           options) {}
};

template <GridPolicy G> using Fft = BasicFft<G, DefaultTransform>;

} // namespace meniscus
