#pragma once

// What a step asks of a module that changes the fluid's phase, in its order. Only a flow that has
// such a module compiles what is behind these.

#include <meniscus/modules/module.hpp>
#include <meniscus/physics/heat/phase_heat.hpp>

namespace meniscus::detail {

template <GridPolicy G> class Heat;

template <GridPolicy G> class MassTransfer {
public:
  /// What it works on. They outlive the flow's state, and the pointers are null if the gas is
  /// incompressible.
  struct Parts {
    Heat<G>& heat;
    const GasRegions<G>* regions;
    const GasMatter<G>* matter;
    const GasOpenings& openings;
    PhaseExchange& exchange;
  };

  /// The cells that it needs on both sides of the interface.
  static constexpr int least_layers = 4;

  /// A region whose cells hold less gas than this on average has condensed away. It is well above
  /// the fraction at which an interface stops following the gas's dilatation.
  static constexpr double condensed = 1e-3;

  /// It is called before `Module::start`.
  virtual void attach(const Parts& parts) = 0;

  /// Whether the gas is pure vapour, so that no heat crosses the interface.
  virtual bool holds_temperature() const = 0;

  /// What moves the interface and the vapour at the latest mass flux. The result lasts until the
  /// next call for a velocity.
  virtual const FaceField<G>& receding_velocity(const FaceField<G>& flow) = 0;
  virtual const FaceField<G>& vapour_velocity(const FaceField<G>& flow) = 0;

  /// Before and after the conduction's solve.
  virtual void hold(const HeatLevel<G>& level) = 0;
  virtual void release(const HeatLevel<G>& level) = 0;

  /// Adds the recoil to the velocity, and then the dilatation over the kick to the projection.
  virtual void push(const StepTimes& step, const FaceField<G>& inverse_density,
                    FaceField<G>& velocity) = 0;
  virtual void constrain(const StepTimes& step, CellField<G>& rhs) = 0;

  /// Once the pressure model has responded. Returns the volume that the liquid gains.
  virtual double respond(const StepTimes& step) = 0;

  /// What is to move the interface in this step.
  virtual const FaceField<G>& interface_velocity(const FaceField<G>& liquid) = 0;

  /// The most cells per time that this velocity crosses along an axis.
  virtual double interface_rate() const = 0;

  /// Once the interface has moved, it may add gas. `pressure(cell)` is the flow's. Returns the
  /// cells round the seeds.
  virtual std::span<const Cell<G::dimension>>
  nucleate(const FlowState<G>& /*state*/,
           const FunctionRef<double(Cell<G::dimension>)>& /*pressure*/,
           const FunctionRef<void(const Shape<G::dimension>&)>& /*add_gas*/) {
    return {};
  }

  /// That of what crosses the interface in or beside the cell.
  virtual double temperature_at(Cell<G::dimension> cell) const = 0;

  /// Moves its own fields as the gas's heat has moved, in the step round that time.
  virtual void carry(const HeatMove<G>& /*move*/, double /*time*/) {}

  /// The energy beyond c_p T, if the liquid has c T: of each unit of the gas's mass, and besides.
  virtual double enthalpy_offset() const { return 0; }
  virtual double latent_energy() const { return 0; }

  /// A region's mass, where the pressure model counts only its moles.
  virtual double mass(int region) const = 0;

protected:
  MassTransfer() = default;
  MassTransfer(const MassTransfer&) = default;
  MassTransfer& operator=(const MassTransfer&) = default;
  ~MassTransfer() = default;
};

} // namespace meniscus::detail
