#pragma once

#include <complex>
#include <concepts>

namespace meniscus {

/// How many complex lines a transform takes at once. Entry i of line l is at `i * transform_lines +
/// l`.
inline constexpr int transform_lines = 8;

/// The role of a Fourier transform in the FFT solvers, which build every sine and cosine transform
/// from it. It is made for one length, and each thread has its own copy.
///
/// - `transform(in, out)` is the forward transform, not normalised, between 64-byte aligned arrays.
///   It may overwrite `in`.
/// - `beats_matrix(length)` tells whether it is faster there than a product with the full matrix.
template <class F>
concept TransformPolicy = std::copyable<F> && std::constructible_from<F, int> &&
                          requires(F transform, std::complex<double>* values) {
                            transform(values, values);
                            { F::beats_matrix(1) } -> std::same_as<bool>;
                          };

} // namespace meniscus
