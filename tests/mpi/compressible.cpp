#include "../compressible/blast.hpp"
#include "support.hpp"

#include <doctest/doctest.h>

using namespace blast;

TEST_CASE("every scheme gives in blocks what it gives on the whole grid") {
  using Rings = AxisymmetricGrid<>;
  const Rings::Options plain{.spacing = vessel().spacing, .sides = {.right = non_reflecting()}};
  for (int turn = 0; turn < 20; ++turn) {
    CAPTURE(turn);
    const SchemeKind scheme = schemes[turn < 18 ? turn / 3 : 5];
    const FiveEquationOptions physics =
        turn < 18 ? FiveEquationOptions{} : FiveEquationOptions{{0, -1}, 0.01, 0.002, 0.05, 0.9};
    const Rings::Options options = turn < 18 && turn % 3 == 0 ? plain : vessel();
    const Rings grid(distributed(options, turn % 2));
    auto whole = ball(Rings(options), scheme, 5, physics);
    auto part = ball(grid, scheme, 5, physics);
    run(whole, until_step(40));
    run(part, until_step(40));
    CHECK(largest_difference(grid, part.fields().pressure, whole.fields().pressure) < 1e-11);
    CHECK(largest_difference(grid, part.fields().density, whole.fields().density) < 1e-11);
    CHECK(part.gas_volume() == doctest::Approx(whole.gas_volume()).epsilon(1e-12));
    CHECK(part.crossed(0, End::high).mass() ==
          doctest::Approx(whole.crossed(0, End::high).mass()).epsilon(1e-12));
    CHECK(part.crossed(1, End::low).mass() ==
          doctest::Approx(whole.crossed(1, End::low).mass()).epsilon(1e-12));
  }
}
