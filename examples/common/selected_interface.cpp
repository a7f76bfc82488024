// Compiled once for each EXAMPLE_GRID that a driver needs.

#include "selected_interface.hpp"
#include "grids.hpp"

#include <meniscus/interface/acls.hpp>
#include <meniscus/interface/front_tracking.hpp>
#include <meniscus/interface/mthinc.hpp>

namespace examples {

using namespace meniscus;

namespace {

template <GridPolicy G, InterfacePolicy<G> Policy>
class InterfaceAdapter final : public AnyInterface<G> {
public:
  explicit InterfaceAdapter(const G& grid) : policy_(grid, {}) {}

  void add_gas(const Shape<G::dimension>& shape) override { policy_.add_gas(shape); }
  void add_liquid(const Shape<G::dimension>& shape) override { policy_.add_liquid(shape); }
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain) override {
    policy_.advect(velocity, dt, liquid_gain);
  }
  void update_curvature() override { policy_.update_curvature(); }
  void damp_ripples(double capillary_steps) override {
    if constexpr (requires { policy_.damp_ripples(capillary_steps); }) {
      policy_.damp_ripples(capillary_steps);
    }
  }
  const CellField<G>& fraction() const override { return policy_.fraction(); }
  const CellField<G>& indicator() const override { return policy_.indicator(); }
  const CellField<G>& curvature() const override { return policy_.curvature(); }
  const CellField<G>* distance() const override { return detail::distance_of<G>(policy_); }
  std::span<const double> gas_outflow() const override { return policy_.gas_outflow(); }
  void keep(Archive& archive) override { policy_.keep(archive); }
  void visit_elements(const ElementVisitor<G::dimension>& visit) const override {
    if constexpr (requires { policy_.visit_elements(visit); }) {
      policy_.visit_elements(visit);
    }
  }

private:
  Policy policy_;
};

} // namespace

template <GridPolicy G>
std::unique_ptr<AnyInterface<G>> make_interface(const G& grid, const std::string& name) {
  if (name == "vof") {
    return std::make_unique<InterfaceAdapter<G, Mthinc<G>>>(grid);
  }
  if (name == "level-set") {
    return std::make_unique<InterfaceAdapter<G, Acls<G>>>(grid);
  }
  if (name == "front") {
    return std::make_unique<InterfaceAdapter<G, FrontTracking<G>>>(grid);
  }
  throw InvalidInput(
      detail::message("there is no interface \"", name, "\" in ", G::dimension, "D"));
}

using Grid = EXAMPLE_GRID_OF(EXAMPLE_GRID);
template std::unique_ptr<AnyInterface<Grid>> make_interface(const Grid&, const std::string&);

} // namespace examples
