#pragma once

// A polynomial P(z) that stands in for the implicit factor 1 / (1 + theta z) of a diffusion step,
// where z is the step times the rate of a mode. The step is second order for any P with P(0) = 1,
// and stable while 0 < P(z) (1 + z + a) < 2, where a is what upwind transport adds to z. So P need
// not be close, and a low degree serves: about 0.8 sqrt(z) for the stiffest z.
//
// With X = x1 - (1 + x1) z / stiffest and x1 the largest root of Chebyshev's T_m,
//
//   1 - (1 + theta z) P(z) = T_m(X) / T_m(y),   y = X at z = -1 / theta.

#include <meniscus/core/vec.hpp>

#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

namespace meniscus::detail {

class DampingPolynomial {
public:
  /// With less, a polynomial's error would leave the step no margin.
  static constexpr double least_theta = 0.75;

  /// The one of lowest degree that is stable with a margin, unless conjugate gradients would do
  /// better.
  [[gnu::cold]] static std::optional<DampingPolynomial> fit(double stiffest, double transport,
                                                            double theta = least_theta) {
    for (int terms = 1; terms <= most_terms; ++terms) {
      const DampingPolynomial candidate(terms, stiffest, greater(theta, least_theta));
      if (candidate.is_stable(transport)) {
        return candidate;
      }
    }
    return std::nullopt;
  }

  int terms() const { return terms_; }

  /// X is `root() - slope() z`.
  double root() const { return std::cos(std::numbers::pi / (2 * terms_)); }
  double slope() const { return (1 + root()) / stiffest_; }

  /// P is the sum of `coefficient(j) T_j(X)` over its terms.
  double coefficient(int j) const {
    return (j == 0 ? 1 : 2) * slope() / theta_ * chebyshev(terms_ - 1 - j, 2 * pole()) * error();
  }

private:
  static constexpr int most_terms = 16;
  /// P (1 + z) then stays below 1.74, which leaves capillary waves their margin.
  static constexpr double largest_error = 0.3;

  DampingPolynomial(int terms, double stiffest, double theta)
      : terms_(terms), stiffest_(greater(stiffest, 1e-9)), theta_(theta) {}

  double pole() const { return root() + slope() / theta_; }
  double error() const { return 1 / chebyshev(terms_, pole()); }

  /// At the pole: of the first kind if the polynomial of degree one is y, of the second if 2 y.
  double chebyshev(int degree, double first) const {
    double value = 1;
    double next = first;
    for (int j = 0; j < degree; ++j) {
      value = std::exchange(next, 2 * pole() * next - value);
    }
    return value;
  }

  bool is_stable(double transport) const {
    bool stable = error() <= largest_error;
    for (int trough = 1; trough <= terms_; trough += 2) {
      const double z = (root() - std::cos(trough * std::numbers::pi / terms_)) / slope();
      stable = stable && (1 + error()) * (1 + z + transport) <= 1.9 * (1 + theta_ * z);
    }
    return stable;
  }

  int terms_;
  double stiffest_;
  double theta_;
};

} // namespace meniscus::detail
