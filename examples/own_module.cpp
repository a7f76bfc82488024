// A module written outside the library: Darcy's drag in a porous bed, -mu u / permeability.
//
// Water sinks through the bed at the speed rho g permeability / mu, which it nears exponentially.
// The solver is a plain composition at compile time.

#include <meniscus/meniscus.hpp>

#include <cmath>
#include <iostream>

using namespace meniscus;

namespace {

template <GridPolicy G> class DarcyDrag final : public Module<G> {
public:
  explicit DarcyDrag(double permeability) : Module<G>("darcy"), permeability_(permeability) {}

  void accelerate(const FlowState<G>& state, FaceField<G>& acceleration) override {
    for (int axis = 0; axis < G::dimension; ++axis) {
      for_each(free_faces(state.grid, axis),
               [drag = drag(state), u = state.velocity[axis].read(), rho = state.face_density[axis],
                out = acceleration[axis].view()](Cell<G::dimension> face) {
                 out[face] -= drag * u[face] / rho[face];
               });
    }
  }

  /// The drag is explicit, so the step must resolve it.
  StepLimit step_limit(const FlowState<G>& state) const override {
    return {0.05 * state.liquid.density / drag(state), "Darcy's drag"};
  }

private:
  double drag(const FlowState<G>& state) const {
    return state.liquid.viscosity(state.ambient_temperature) / permeability_;
  }

  double permeability_;
};

} // namespace

int main() try {
  using Grid = UniformGrid<1>;
  const double permeability = 1e-9;
  const Grid grid({.cells = {16}, .size = {0.1}, .sides = Sides::all(periodic())});
  TwoPhaseFlow<Grid, Mthinc, Incompressible> flow(grid, {.liquid = water, .gravity = {9.81}});
  flow.add(DarcyDrag<Grid>(permeability));

  const double time = 1000 * permeability / 1e-3;
  run(flow, until(2 * time));
  const double ratio = flow.face_velocity()[0][Cell<1>{}] / (9.81 * time * -std::expm1(-2));
  std::cout << "the speed is " << ratio << " of the exact one\n";
  return std::abs(ratio - 1) < 1e-3 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
