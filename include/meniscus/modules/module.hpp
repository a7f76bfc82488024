#pragma once

// An effect that is added to a flow, with `flow.add(module)`. It overrides the hooks that it needs,
// and costs one virtual call for each in a step.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/physics/momentum_scheme.hpp>
#include <meniscus/physics/pressure_model.hpp>
#include <meniscus/physics/stepping.hpp>

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace meniscus {

/// The fields of a step. All halos but the temperature's are filled.
template <GridPolicy G> struct FlowState {
  const G& grid;
  const Liquid& liquid;
  const Gas& gas;
  /// Whether the gas can change its volume.
  bool compressible;
  /// Between steps, `dt` and `kick` are zero.
  StepTimes step;
  const CellField<G>& fraction;
  /// At `step.time`. In `kick` it is half a step older, and in `transport` it is that of the step's
  /// middle.
  const FaceField<G>& velocity;
  /// That of the cells and of the faces. In `properties` and `transport` it is a step old.
  const CellField<G>& density;
  FaceDensities<G> face_density;
  /// Without an energy equation it is null, and the flow has `ambient_temperature`.
  const CellField<G>* temperature;
  double ambient_temperature;
  /// The gas's share beyond each of the grid's `open_faces()`.
  std::span<const double> outside;
  /// The state of a compressible gas. It is null for any other.
  const GasMatter<G>* matter = nullptr;
  /// In `transport`, what has moved the liquid. Just outside a heavy liquid it goes on from there,
  /// and elsewhere it is `velocity`.
  const FaceField<G>* liquid_velocity = nullptr;
};

/// What the flow takes for this step in place of its options. A null field leaves the fluid's own.
template <GridPolicy G> struct FlowProperties {
  double surface_tension = 0;
  const CellField<G>* liquid_viscosity = nullptr;
  const CellField<G>* gas_viscosity = nullptr;
  /// Where the surface tension varies, this sets the capillary limit in place of its mean.
  double greatest_surface_tension = 0;
};

/// The velocity just before the projection, for forces that the pressure mostly balances.
template <GridPolicy G> struct Kick {
  /// It gains `step.kick` times an acceleration, on the faces of `free_faces(grid, axis)`.
  FaceField<G>& velocity;
  /// It is zero on the faces that solids shut.
  const FaceField<G>& inverse_density;
  /// It is null if the gas has its constant one.
  const CellField<G>* gas_density;
  Capillarity<G> capillarity;
  /// What each open face's pressure gains.
  std::span<double> side_pressure;
  CellField<G>& scratch;
  CellList<G::dimension>& scratch_list;
  /// It is null without gravity or surface tension. Its potential lies in `scratch`, and so lasts
  /// only until a module uses that.
  const Buoyancy<G>* buoyancy = nullptr;
};

template <GridPolicy G> struct NamedField {
  std::string_view name;
  const CellField<G>* field;
};

/// A function of place and time that the step must resolve: on a side, or with `axis` -1 in the
/// box.
struct ModuleInput {
  SpaceTimeValue value;
  int axis = -1;
  End end = End::low;
};

template <GridPolicy G> class Module {
public:
  using Grid = G;

  /// No two modules of a flow have one name. It names the module's part of a checkpoint.
  explicit Module(std::string name) : name_(std::move(name)) {}
  Module(const Module&) = delete;
  Module(Module&&) noexcept = default;
  Module& operator=(const Module&) = delete;
  Module& operator=(Module&&) = delete;
  virtual ~Module() = default;

  const std::string& name() const { return name_; }

  /// Sets up the state. It is called anew whenever the flow's initial state has changed.
  virtual void start(const FlowState<G>& /*state*/) {}

  // The hooks, in a step's order.

  virtual void properties(const FlowState<G>& /*state*/, FlowProperties<G>& /*properties*/) {}

  /// Adds to the acceleration on the faces. Viscosity then acts on the sum.
  virtual void accelerate(const FlowState<G>& /*state*/, FaceField<G>& /*acceleration*/) {}

  /// It is called again if the step proves too long.
  virtual void kick(const FlowState<G>& /*state*/, const Kick<G>& /*kick*/) {}

  /// Moves the module's own fields through the step. The fraction is already that of its end.
  virtual void transport(const FlowState<G>& /*state*/) {}

  virtual StepLimit step_limit(const FlowState<G>& /*state*/) const { return {}; }

  // For the flow's step and its outputs.

  virtual std::vector<ModuleInput> inputs() const { return {}; }
  virtual void keep(Archive& /*archive*/) {}
  virtual std::vector<NamedField<G>> fields() const { return {}; }
  virtual std::vector<Diagnostic> diagnostics() const { return {}; }

private:
  std::string name_;
};

} // namespace meniscus
