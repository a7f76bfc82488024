// The survey of ordinary set-ups: none may throw, exceed 30 times its natural speed, gain 2% of its
// mechanical energy, or lose liquid.

#include "survey.hpp"
#include "scenes.hpp"

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);

namespace {

/// Half are round an axis, one in ten has a compressible gas, and one in fifty is in 3D.
Outcome try_seed(int seed, const char* interface, bool smooth) {
  if (seed % 50 == 16) {
    return try_setup<examples::Flow<3, Incompressible>>(seed, interface, smooth);
  }
  if (seed % 20 == 4) {
    return try_setup<examples::Flow<2, LowMach>>(seed, interface, smooth);
  }
  if (seed % 20 == 13) {
    return try_setup<examples::FlowOn<Rings, LowMach>>(seed, interface, smooth);
  }
  return seed % 2 == 0
             ? try_setup<examples::Flow<2, Incompressible>>(seed, interface, smooth)
             : try_setup<examples::FlowOn<Rings, Incompressible>>(seed, interface, smooth);
}

void check(const char* interface, int seed, bool smooth = false) {
  const Outcome outcome = try_seed(seed, interface, smooth);
  CHECK_MESSAGE(outcome.is_right(), std::string(interface), ", seed ", seed, ", ", outcome.text());
}

void survey(const char* interface, int seeds, bool smooth = false) {
  for (int seed = 0; seed < seeds; ++seed) {
    check(interface, seed, smooth);
  }
}

} // namespace

TEST_CASE("the first ordinary set-ups run right") {
  for (const char* interface : interfaces) {
    survey(interface, 20);
    survey(interface, 8, true);
  }
}

TEST_CASE("set-ups that tempt an interface to gain energy run right") {
  // A thread of thick oil, and mist in a jet of air.
  check("level-set", 528);
  check("level-set", 855);
  // A drop of thick oil that hangs still.
  check("level-set", 604);
  // Trapped specks of air, and a wave that nears an outflow.
  check("front", 712);
  check("front", 527);
  // A drop that nears the floor.
  check("vof", 195);
  // On smooth solids: a thin tongue that does not wet, ripples on a film, and the rim of one.
  check("level-set", 141, true);
  check("level-set", 509, true);
  check("level-set", 186, true);
}

TEST_SUITE("validation") {
  TEST_CASE("a thousand set-ups with MTHINC") { survey("vof", 1000); }
  TEST_CASE("a thousand set-ups with the level set") { survey("level-set", 1000); }
  TEST_CASE("a thousand set-ups with the front") { survey("front", 1000); }
  TEST_CASE("set-ups with smooth solids") {
    for (const char* interface : interfaces) {
      survey(interface, 300, true);
    }
  }
}
