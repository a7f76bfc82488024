#pragma once

#include <meniscus/poisson/elliptic_operator.hpp>

#include <cmath>
#include <concepts>
#include <string_view>

namespace meniscus::detail {

/// A preconditioner takes a residual and its size, and returns a kernel that reads its answer.
template <class P, class G>
concept Preconditioner = GridPolicy<G> && requires(P precondition, const CellField<G> residual) {
  { precondition(residual, ResidualSize{}) } -> Kernel<G::dimension>;
};

/// Counts the iterations of one solve, and ends it when they run out or go wrong.
struct IterationGuard {
  std::string_view name;
  int limit;
  double target;

  /// Whether an iteration is still needed after `done` of them.
  bool goes_on(int done, double residual) const {
    if (residual <= target) {
      return false;
    }
    if (!std::isfinite(residual) || done >= limit) {
      throw SimulationError(message(name, " has a residual of ", residual, " after ", done,
                                    " iterations; it was to reach ", target));
    }
    return true;
  }
};

/// Conjugate gradients in the flexible form, which bears a preconditioner's own rounding.
template <GridPolicy G> class ConjugateGradient {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit ConjugateGradient(const G& grid) : direction_(grid), image_(grid) {}

  /// Moves `x` and the matrix's residual, and returns the iterations taken.
  int operator()(EllipticOperator<G>& matrix, Preconditioner<G> auto&& precondition,
                 CellField<G>& x, ResidualSize size, const IterationGuard& guard) {
    const auto r = matrix.residual().view();
    const auto p = direction_.view();
    const auto q = image_.read();
    double energy = 0;
    int done = 0;
    for (; guard.goes_on(done, size.rms); ++done) {
      const auto z = precondition(matrix.residual(), size);
      const Vec<double, 2> products =
          matrix.mean([=](Cell<D> c) { return double{z(c)} * Vec<double, 2>{r[c], q[c]}; });
      if (done == 0) {
        for_each(matrix.grid().interior(), [=](Cell<D> c) { p[c] = z(c); });
      } else {
        for_each(matrix.grid().interior(), [=, keep = static_cast<T>(-products[1] / energy)](
                                               Cell<D> c) { p[c] = z(c) + keep * p[c]; });
      }
      energy = matrix.apply(direction_, image_);
      // A mean that rounding leaves in a singular problem's residual could never be removed.
      const Vec<double, 2> means =
          matrix.mean([=, length = static_cast<T>(products[0] / energy), solution = x.view(),
                       drift = static_cast<T>(matrix.is_singular() ? size.mean : 0)](Cell<D> c) {
            const T value = r[c] - drift - length * q[c];
            solution[c] += length * p[c];
            r[c] = value;
            return Vec<double, 2>{square(double{value}), value};
          });
      size = {std::sqrt(means[0]), means[1]};
    }
    return done;
  }

private:
  CellField<G> direction_;
  CellField<G> image_;
};

} // namespace meniscus::detail
