#include "../../examples/common/selected_interface.hpp"

#include <meniscus/interface/conformance.hpp>

#include <doctest/doctest.h>

using namespace meniscus;

namespace {

/// It moves too little, and its liquid grows.
template <class G> struct Careless : examples::SelectedInterface<G> {
  using examples::SelectedInterface<G>::SelectedInterface;

  void advect(const FaceField<G>& velocity, double dt, double /*liquid_gain*/) {
    examples::SelectedInterface<G>::advect(velocity, 0.9 * dt, 1e-12);
  }
};

} // namespace

TEST_CASE_TEMPLATE("every interface conforms", G, UniformGrid<1>, UniformGrid<2>, UniformGrid<3>) {
  for (const std::string name : {"vof", "level-set", "front"}) {
    const auto faults = interface_faults<examples::SelectedInterface, G::dimension>({name});
    CHECK_MESSAGE(faults.empty(), name, ": ", (faults.empty() ? "" : faults.front()));
  }
}

TEST_CASE("a careless interface does not") {
  const auto faults = interface_faults<Careless, 1>();
  REQUIRE(faults.size() == 4);
  CHECK(faults[0].starts_with("a carried ball's volume"));
  CHECK(faults[1].starts_with("the mean shift"));
  CHECK(faults[3].starts_with("the width of the gas"));
}
