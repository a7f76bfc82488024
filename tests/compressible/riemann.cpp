#include <meniscus/compressible/projections.hpp>
#include <meniscus/compressible/riemann_solvers.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <random>

using namespace meniscus;
using doctest::Approx;
using doctest::Contains;

namespace {

/// Mass, momentum and energy per volume, and their fluxes.
Vec<double, 3> amounts(const RiemannState& s) {
  return {s.density, s.density * s.velocity,
          s.fluid.internal_energy(s.pressure) + s.density * s.velocity * s.velocity / 2};
}

Vec<double, 3> fluxes(const RiemannState& s) {
  return s.velocity * amounts(s) + Vec<double, 3>{0, s.pressure, s.pressure * s.velocity};
}

/// The worst relative misfit of the conditions across a wave that runs to the left.
double misfit(const RiemannState& ahead, const RiemannState& behind) {
  const auto [gamma, pi] = ahead.fluid;
  const double rise = behind.pressure - ahead.pressure;
  const double scale = std::abs(ahead.pressure) + std::abs(behind.pressure) + pi;
  if (rise > 0) {
    const double shrinkage = 1 / ahead.density - 1 / behind.density;
    const double heating = behind.fluid.internal_energy(behind.pressure) / behind.density -
                           ahead.fluid.internal_energy(ahead.pressure) / ahead.density;
    const double braking = ahead.velocity - behind.velocity;
    const double hugoniot = heating - (ahead.pressure + behind.pressure) / 2 * shrinkage;
    const double momentum = braking * std::abs(braking) - rise * shrinkage;
    return (std::abs(hugoniot) + std::abs(momentum)) * ahead.density / scale;
  }
  const double expansion = behind.density / ahead.density;
  const double entropy =
      (ahead.pressure + pi) * std::pow(expansion, gamma) - (behind.pressure + pi);
  const double escape = 2 * ahead.sound_speed() / (gamma - 1);
  const double invariant =
      ahead.velocity - behind.velocity + escape * (1 - std::pow(expansion, (gamma - 1) / 2));
  return std::abs(entropy) / scale + std::abs(invariant) / (escape + std::abs(ahead.velocity));
}

class RandomStates {
public:
  RiemannState operator()() {
    const StiffenedGas fluid{1 + decades(-1, 0.8), uniform(0, 1) < 0.4 ? 0 : decades(3, 9)};
    const double bearing = fluid.pi > 0 ? fluid.pi * decades(-3, 2) : decades(0, 10);
    return {decades(-2, 4), uniform(-1, 1) * decades(-1, 4), bearing - fluid.pi, fluid};
  }

private:
  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  double decades(double low, double high) { return std::pow(10, uniform(low, high)); }

  std::mt19937_64 engine_{7};
};

constexpr RiemannState shocked_water{1620.6, 1087.1, 3.6801e9, stiffened_water};
constexpr RiemannState moving_air{1, -100, 1e5, stiffened_air};

} // namespace

TEST_CASE("the star states are those of Bachmann et al., Tables 1 and 4") {
  const RiemannSolution academic =
      solve_riemann({3.4884, 1.1333, 23.333, {2, 7}}, {1, -1, 2, {1.4, 0}});
  CHECK(academic.left_star.pressure == Approx(13.881).epsilon(4e-5));
  CHECK(academic.left_star.velocity == Approx(1.8767).epsilon(3e-5));
  CHECK(academic.left_star.density == Approx(2.89415).epsilon(1e-4));
  CHECK(academic.right_star.density == Approx(3.2953).epsilon(3e-5));

  const RiemannSolution water_air = solve_riemann(shocked_water, moving_air);
  CHECK(water_air.left_star.pressure == Approx(7.4850e6).epsilon(1e-5));
  CHECK(water_air.right_star.velocity == Approx(2361.4).epsilon(2e-5));
  CHECK(water_air.right_star.density == Approx(5.57).epsilon(1e-3));
}

TEST_CASE("random problems meet the jump conditions and keep the invariants") {
  RandomStates random;
  double worst = 0;
  int vacuums = 0;
  int tensions = 0;
  int unsound = 0;
  for (int trial = 0; trial < 100'000; ++trial) {
    const RiemannState left = random();
    const RiemannState right = random();
    const RiemannSolution s = detail::solve_valid_riemann(left, right);
    const double error =
        misfit(left, s.left_star) + misfit(detail::mirrored(right), detail::mirrored(s.right_star));
    worst = std::max(worst, error);
    vacuums += s.has_vacuum() ? 1 : 0;
    tensions += s.left_star.pressure < 0 && !s.has_vacuum() ? 1 : 0;
    const bool joined = s.has_vacuum() ? s.left_star.density * s.right_star.density == 0
                                       : s.left_star.velocity == s.right_star.velocity;
    unsound += joined && std::isfinite(error + s.at(0).density + s.at(0).pressure) ? 0 : 1;
  }
  MESSAGE("worst misfit ", worst);
  CHECK(worst < 1e-8);
  CHECK(unsound == 0);
  CHECK(vacuums > 1000);
  CHECK(tensions > 1000);
}

TEST_CASE("the sampled solution conserves mass, momentum and energy") {
  const RiemannState problems[][2] = {
      {{1, 0.75, 1, {}}, {0.125, 0, 0.1, {}}},
      {{1, 2, 1, {2, 3}}, {2, -1, -1, {3, 2}}},
      {{1, -5, 0.4, {}}, {1, 5, 0.4, {}}},
      {{2, -4, 1, {3, 5}}, {1, 5, 0.4, {}}},
  };
  for (const auto& [left, right] : problems) {
    const RiemannSolution solution = solve_riemann(left, right);
    constexpr double half = 10;
    constexpr int samples = 400'000;
    Vec<double, 3> total{};
    for (int i = 0; i < samples; ++i) {
      const double width = 2 * half / samples;
      total = total + width * amounts(solution.at((i + 0.5) * width - half));
    }
    const auto expected = half * (amounts(left) + amounts(right)) + fluxes(left) - fluxes(right);
    CHECK(norm(total - expected) < 1e-5 * norm(expected));
  }
}

TEST_CASE("a vacuum opens at the escape speed") {
  const double escape = 5 * std::sqrt(1.4);
  const auto parting = [](double speed) { return solve_riemann({1, -speed, 1}, {1, speed, 1}); };
  CHECK(parting(1.001 * escape).has_vacuum());
  CHECK(parting(1.001 * escape).at(0).density == 0);
  CHECK_FALSE(parting(0.999 * escape).has_vacuum());
  CHECK(parting(0.999 * escape).left_star.pressure / std::pow(0.001, 7) == Approx(1).epsilon(1e-8));
}

TEST_CASE("the approximate solver is exact on a contact, and second order on weak waves") {
  const Contact contact =
      HllcRiemann::contact({1000, 30, 1e5, stiffened_water}, {1, 30, 1e5, stiffened_air});
  CHECK(contact.velocity == 30);
  CHECK(contact.pressure == 1e5);

  for (const double drift : {-3.0, -0.3, 0.3, 3.0}) {
    for (const double jump : {-1e-3, 1e-3}) {
      const RiemannState left{1, drift, 1, {2, 1}};
      const RiemannState right{2, drift + jump, 1 - 2 * jump, {2, 1}};
      const FaceState fast = HllcRiemann::face(left, right);
      const FaceState exact = ExactRiemann::face(left, right);
      CHECK(std::abs(fast.density - exact.density) + std::abs(fast.velocity - exact.velocity) +
                std::abs(fast.pressure - exact.pressure) +
                std::abs(fast.internal_energy - exact.internal_energy) <
            10 * jump * jump);
    }
  }
}

TEST_CASE("a mixture's energy is the sum of its parts at their common pressure") {
  const StiffenedGas mixed = StiffenedMixture(stiffened_water, stiffened_air).fluid(0.3);
  for (const double p : {1e3, 1e9}) {
    CHECK(mixed.internal_energy(p) ==
          Approx(0.3 * p / 0.4 + 0.7 * (p + 3 * 7.499e8) / 2).epsilon(1e-14));
  }
}

TEST_CASE("the sample points are the (5, 3) van der Corput sequence") {
  int n = 0;
  for (const double expected : {0.6, 0.2, 0.8, 0.4, 0.12, 0.72, 0.32, 0.92, 0.52, 0.04}) {
    CHECK(detail::van_der_corput(++n) == Approx(expected));
  }
}

TEST_CASE("a state that no fluid can have is refused by name") {
  CHECK_THROWS_WITH_AS(solve_riemann({-1, 0, 1}, moving_air),
                       Contains("density of the left state is -1"), InvalidInput);
  CHECK_THROWS_WITH_AS(solve_riemann(moving_air, {1, 0, -2, {2, 2}}),
                       Contains("pressure of the right state is -2"), InvalidInput);
  CHECK_THROWS_WITH_AS(solve_riemann({1, 0, 1, {1, 0}}, moving_air),
                       Contains("gamma of the left state is 1"), InvalidInput);
  CHECK_THROWS_AS(solve_riemann({1, NAN, 1}, moving_air), InvalidInput);
}
