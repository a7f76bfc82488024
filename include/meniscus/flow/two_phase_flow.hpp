#pragma once

// The solver that users compose. flow_step.hpp has its equations and the stages of a step.

#include <meniscus/core/simulation.hpp>
#include <meniscus/flow/detail/flow_step.hpp>
#include <meniscus/flow/region_report.hpp>
#include <meniscus/physics/flux_corrected.hpp>

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace meniscus {
namespace detail {

/// For the measurements that need more than a flow's public fields.
struct FlowAccess {
  static const auto& step(const std::movable auto& flow) { return flow.state(); }
};

} // namespace detail

template <GridPolicy G, template <class> class InterfaceOf, template <class> class ModelOf,
          template <class> class PoissonOf = Multigrid,
          template <class> class MomentumOf = FluxCorrected>
class TwoPhaseFlow {
public:
  using Grid = G;
  using Interface = InterfaceOf<G>;
  using Model = ModelOf<G>;
  using Poisson = PoissonOf<G>;
  using Momentum = MomentumOf<G>;
  static constexpr int dimension = G::dimension;

  static_assert(InterfacePolicy<Interface, G>,
                "the second argument of TwoPhaseFlow must be an interface, such as Mthinc");
  static_assert(PressureModel<Model, G>,
                "the third argument of TwoPhaseFlow must be a pressure model, such as LowMach");
  static_assert(PoissonSolver<Poisson, G>,
                "the fourth argument of TwoPhaseFlow must be a Poisson solver, such as Multigrid");
  static_assert(
      MomentumScheme<Momentum, G>,
      "the fifth argument of TwoPhaseFlow must be a momentum scheme, such as FluxCorrected");

private:
  using Step = detail::FlowStep<G, Interface, Model, Poisson, Momentum>;
  using Scalar = typename G::Scalar;

public:
  using Options = typename Step::Options;

  /// The box starts full of liquid at rest.
  [[gnu::cold]] TwoPhaseFlow(const G& grid, const Options& options);
  TwoPhaseFlow(TwoPhaseFlow&&) noexcept;
  TwoPhaseFlow& operator=(TwoPhaseFlow&&) noexcept;
  [[gnu::cold]] ~TwoPhaseFlow();

  // The initial state can be changed until the first step.

  [[gnu::cold]] void add_gas(const Shape<dimension>& shape, const GasState& state = {});
  [[gnu::cold]] void add_liquid(const Shape<dimension>& shape);

  /// Divergence that the pressure model does not allow is projected out.
  void set_velocity(const FunctionOfPlace<Point<dimension>, dimension> auto& function) {
    amend().set_velocity(function);
  }

  /// Gas that was added with a temperature of its own keeps it.
  void set_temperature(const FunctionOfPlace<double, dimension> auto& function) {
    amend().set_temperature(function);
  }

  /// Adds an effect, and returns it. Modules act in the order in which they were added.
  template <std::derived_from<Module<G>> M> M& add(M module) {
    auto owned = std::make_unique<M>(std::move(module));
    M& added = *owned;
    adopt(std::move(owned));
    return added;
  }

  /// The longest step allowed now, and the name of the limit that sets it.
  StepLimit step_limit() const {
    return step_limit_within(std::numeric_limits<double>::infinity());
  }

  /// The same for a step that ends within `horizon`. No function of time is asked beyond that.
  StepLimit step_limit_within(double horizon) const;

  /// Takes a step of that length, whatever the limits. If the fluid proves to cross too many cells,
  /// shorter steps make up the time.
  void advance(double dt);

  /// Takes the longest step allowed.
  void advance() { take_step(step_limit().dt); }

  /// Takes the first of the fewest equal steps within the limits that make up `dt`, and returns its
  /// length.
  double advance_at_most(double dt);

  /// How often a step has proved too long, and has been taken again shorter.
  std::int64_t retaken_steps() const { return state().retaken_steps(); }

  const G& grid() const { return grid_; }
  const Options& options() const { return options_; }
  const Interface& interface() const { return *interface_; }
  double time() const { return time_; }
  std::int64_t steps() const { return steps_; }
  std::span<const StageTime> stage_times() const { return stage_.times(); }
  const SolveReport& last_projection() const { return state().projection().report(); }
  bool has_energy_equation() const { return state().gas().heat() != nullptr; }

  // The fields at `time()`, as xtensor expressions indexed (i, j, k), valid until the next step.

  auto fraction() const { return interface_->fraction().array(); }
  auto temperature() const { return temperature_field().array(); }

  /// One component, on the faces normal to it, those on both sides of the box included.
  auto velocity(int axis) const {
    detail::require_within("the axis", axis, 0, dimension - 1);
    return face_velocity()[axis].array(grid_.layout().faces(axis));
  }

  /// The absolute pressure, known from the first step on. If incompressible, its mean is that of
  /// the options.
  auto pressure() const { return state().projection().forecast().array() + reference_pressure(); }

  /// Between the fluid and a smooth solid it goes on smoothly, and so is not zero.
  const FaceField<G>& face_velocity() const { return state().velocity().at_points(); }

  /// The volume, centroid and mean velocity of all gas together.
  GasMoments<dimension> gas() const;

  double kinetic_energy() const;

  /// The internal energy, and the heat that has entered since the start.
  EnergyBudget energy_budget() const;

  /// The bodies of gas, in the order of their ids.
  std::vector<Region<dimension>> regions() const;

  /// Which cells belong to which region.
  const GasRegions<G>& gas_regions() const {
    if (state().gas().regions() == nullptr) {
      throw InvalidInput(
          "an incompressible flow has regions only with .model = {.track_regions = true}");
    }
    return *state().gas().regions();
  }

  /// The mergers, splits and losses of the last step.
  std::span<const RegionEvent> events() const {
    if (!earlier_events_.empty()) {
      return earlier_events_;
    }
    return steps_ > 0 ? gas_regions().events() : std::span<const RegionEvent>{};
  }

  /// The mass of the regions that have vanished from the grid.
  double lost_mass() const
    requires Model::compressible
  {
    return state().gas().model().lost_mass();
  }

  /// What has left the box through that side since the start.
  Crossing crossed(int axis, End end) const {
    return state().gas().crossings().totals().at(axis, end);
  }

  /// Saves or loads all state. To load, the flow must be set up as the saved one was.
  void keep(Archive& archive);

  /// Tells it that `keep` will load the state. The initial state that `set_up()` gives it is then
  /// not drawn. Returns the shapes that were left out.
  std::vector<Shape<dimension>> set_up_for_loading(const std::invocable auto& set_up) {
    amend().await_state();
    set_up();
    return initial_->undrawn();
  }

  void visit_diagnostics(std::invocable<Diagnostic> auto&& visit) const {
    if constexpr (Model::compressible) {
      const GasRegions<G>& regions = gas_regions();
      for (int number = 0; number < regions.count(); ++number) {
        const RegionGas gas = state().gas().region(number);
        visit(Diagnostic{"volume", regions.volumes()[number], regions.ids()[number]});
        visit(Diagnostic{"pressure", gas.pressure, regions.ids()[number]});
        visit(Diagnostic{"mass", gas.mass, regions.ids()[number]});
      }
      if (lost_mass() > 0) {
        visit(Diagnostic{"lost_mass", lost_mass()});
      }
    } else {
      visit(Diagnostic{"volume", gas().volume});
      visit(Diagnostic{"kinetic_energy", kinetic_energy()});
    }
    state().gas().crossings().totals().visit_diagnostics(grid_.sides(), visit);
    for (const auto& module : modules_) {
      for (const Diagnostic& diagnostic : module->diagnostics()) {
        visit(diagnostic);
      }
    }
    if (has_energy_equation()) {
      detail::visit_budget(grid_, energy_budget(), !options_.heat_source.is_zero(), visit);
    }
  }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& visit) const {
    visit("fraction", interface_->fraction());
    visit("velocity", face_velocity());
    visit("pressure", pressure_field());
    if (has_energy_equation()) {
      visit("temperature", temperature_field());
    }
    for (const auto& module : modules_) {
      for (const auto& [name, field] : module->fields()) {
        visit(name, *field);
      }
    }
  }

  /// That of the phase that fills most of each cell.
  const CellField<G>& temperature_field() const { return heat().temperature(); }

  /// A copy of the absolute pressure.
  CellField<G> pressure_field() const {
    CellField<G> total = state().projection().forecast();
    for_each(grid_.interior(), [p = total.view(), reference = reference_pressure()](
                                   Cell<dimension> c) { p[c] += reference; });
    return total;
  }

private:
  friend struct detail::FlowAccess;

  /// It is derived from the initial state when first needed. A kernel that asks the flow for a
  /// field inlines all that it can, and must not compile the whole solver again.
  [[gnu::noinline]] Step& state() const;

  /// The least that any composition takes is 20 numbers a cell, and a gas with heat takes 18 more.
  /// What the options add to that is checked field by field.
  static G affordable(const G& grid, [[maybe_unused]] const Options& options) {
    bool has_heat = false;
    if constexpr (requires { options.model.law == GasLaw::with_heat; }) {
      has_heat = options.model.law == GasLaw::with_heat;
    }
    detail::require_memory_for(grid, has_heat ? 38 : 20);
    if (grid.has_open_side() && !detail::CountsOutflow<Interface>) {
      throw InvalidInput("the grid has an open side; the interface must then have gas_outflow()");
    }
    return grid;
  }

  detail::InitialState<G>& amend();

  /// Returns its length, which is `dt` unless that proves too long.
  double take_step(double dt);

  [[gnu::cold]] void adopt(std::unique_ptr<Module<G>> module);

  const detail::Heat<G>& heat() const {
    if (!has_energy_equation()) {
      throw InvalidInput("this flow has no energy equation, so no temperature field; heat it, or "
                         "give it a temperature");
    }
    return *state().gas().heat();
  }

  Scalar reference_pressure() const {
    return static_cast<Scalar>(state().gas().reference_pressure());
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw SimulationError(
        detail::message(cause, ", in step ", steps_ + 1, " at time ", time_, history_.advice()));
  }

  G grid_;
  Options options_;
  std::unique_ptr<Interface> interface_;
  std::unique_ptr<detail::InitialState<G>> initial_;
  std::vector<std::unique_ptr<Module<G>>> modules_;
  mutable std::unique_ptr<Step> step_;
  detail::StepHistory history_;
  StageTimer stage_;
  /// The events of all parts of a step that has been taken in parts.
  std::vector<RegionEvent> earlier_events_;
  double time_ = 0;
  std::int64_t steps_ = 0;
  /// How long the coming step is known to be allowed. Functions of time are dear to sample twice.
  mutable double allowed_ = 0;
  bool failed_ = false;
};

// Defined outside the class, so that an explicit instantiation spares its users compiling them.

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
TwoPhaseFlow<G, I, M, P, U>::TwoPhaseFlow(const G& grid, const Options& options)
    : grid_(affordable(grid, options)), options_(options.validated(grid)),
      interface_(std::make_unique<Interface>(grid, options.interface)),
      initial_(
          std::make_unique<detail::InitialState<G>>(grid, options.pressure, options.temperature)) {}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
TwoPhaseFlow<G, I, M, P, U>::TwoPhaseFlow(TwoPhaseFlow&&) noexcept = default;

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
TwoPhaseFlow<G, I, M, P, U>&
TwoPhaseFlow<G, I, M, P, U>::operator=(TwoPhaseFlow&&) noexcept = default;

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
TwoPhaseFlow<G, I, M, P, U>::~TwoPhaseFlow() = default;

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
void TwoPhaseFlow<G, I, M, P, U>::add_gas(const Shape<dimension>& shape, const GasState& state) {
  amend().add_gas(shape, state, [&] { interface_->add_gas(shape); });
  const double pressure = state.pressure.value_or(options_.pressure);
  if (!Model::compressible && pressure != options_.pressure && !initial_->awaits_state() &&
      grid_.communicator().rank() == 0) {
    detail::warn_of_unused_pressure(pressure);
  }
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
void TwoPhaseFlow<G, I, M, P, U>::add_liquid(const Shape<dimension>& shape) {
  if (detail::InitialState<G>& initial = amend(); initial.awaits_state()) {
    initial.undrawn().push_back(shape);
  } else {
    interface_->add_liquid(shape);
  }
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
detail::InitialState<G>& TwoPhaseFlow<G, I, M, P, U>::amend() {
  if (!initial_) {
    throw InvalidInput(
        detail::message("the flow is at step ", steps_,
                        "; its initial state can be changed only before the first step"));
  }
  step_.reset();
  allowed_ = 0;
  return *initial_;
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
void TwoPhaseFlow<G, I, M, P, U>::adopt(std::unique_ptr<Module<G>> module) {
  const std::string& name = module->name();
  const auto is_taken = [&](const auto& other) { return other->name() == name; };
  if (name.empty() || name.find_first_of("/. ") != std::string::npos ||
      std::ranges::any_of(modules_, is_taken)) {
    throw InvalidInput(detail::message("a module's name is \"", name,
                                       "\"; it must be a word without ",
                                       "slashes or dots that no other module of the flow has"));
  }
  amend();
  modules_.push_back(std::move(module));
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
auto TwoPhaseFlow<G, I, M, P, U>::gas() const -> GasMoments<dimension> {
  return gas_moments(grid_, interface_->fraction(), state().velocity().present());
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
double TwoPhaseFlow<G, I, M, P, U>::kinetic_energy() const {
  return detail::kinetic_energy(grid_, options_.liquid, options_.gas, interface_->fraction(),
                                state().gas().matter(), state().density(),
                                state().velocity().present());
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
EnergyBudget TwoPhaseFlow<G, I, M, P, U>::energy_budget() const {
  return heat().budget(state().gas().matter());
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
auto TwoPhaseFlow<G, I, M, P, U>::state() const -> Step& {
  if (!step_) {
    step_ = std::make_unique<Step>(grid_, options_, *interface_, *initial_, modules_);
  }
  return *step_;
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
StepLimit TwoPhaseFlow<G, I, M, P, U>::step_limit_within(double horizon) const {
  const StepLimit physical = state().step_limit();
  if (history_.has_collapsed(physical, time_)) {
    fail(detail::message(
        "the time step has collapsed to ", physical.dt, " under the limit of ", physical.name,
        ", with the velocity greatest in cell ", state().velocity().fastest_cell(),
        "; check the forces and the sides' values there, or refine the grid there"));
  }
  const StepLimit limit = history_.limit(physical, state().first_step());
  const StepLimit strictest =
      stricter(limit, state().inputs().limit({time_, std::min(limit.dt, horizon), steps_,
                                              history_.last_step(), history_.longest_step()}));
  allowed_ = std::min(strictest.dt, horizon);
  return strictest;
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
void TwoPhaseFlow<G, I, M, P, U>::advance(double dt) {
  const double end = time_ + dt;
  double left = dt - take_step(dt);
  while (left > 0) {
    if (state().gas().regions() != nullptr) {
      const std::span<const RegionEvent> last = gas_regions().events();
      earlier_events_.insert(earlier_events_.end(), last.begin(), last.end());
    }
    std::vector<RegionEvent> events = std::move(earlier_events_);
    left -= advance_at_most(left);
    earlier_events_ = std::move(events);
  }
  if (!earlier_events_.empty()) {
    const std::span<const RegionEvent> last = gas_regions().events();
    earlier_events_.insert(earlier_events_.end(), last.begin(), last.end());
  }
  time_ = end;
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
double TwoPhaseFlow<G, I, M, P, U>::advance_at_most(double dt) {
  detail::require_positive("the time step", dt);
  // A step that meets a given time may pass its limit by the round-off of that time.
  if (!failed_ && dt > allowed_ + 1e-11 * (time_ + dt)) {
    dt /= std::max(std::ceil(dt / step_limit_within(dt).dt), 1.0);
  }
  return take_step(dt);
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
double TwoPhaseFlow<G, I, M, P, U>::take_step(double dt) {
  detail::require_positive("the time step", dt);
  if (failed_) {
    fail("the flow cannot go on after an error");
  }
  const StepLimit limit = history_.limit(state().step_limit(), state().first_step());
  state().require_room(time_ + dt / 2);
  initial_.reset();
  earlier_events_.clear();
  history_.note_excess(dt, state().step_limit());
  allowed_ = 0;
  failed_ = true;
  try {
    dt = state()({.time = time_, .dt = dt, .kick = (history_.last_step() + dt) / 2}, stage_);
  } catch (const SimulationError& error) {
    const std::string cause = error.what() + state().first_fault();
    grid_.communicator().fail(cause);
    fail(cause);
  } catch (const std::exception& error) {
    grid_.communicator().fail(error.what());
    throw;
  }
  failed_ = false;
  history_.record(dt, limit);
  time_ += dt;
  ++steps_;
  return dt;
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
void TwoPhaseFlow<G, I, M, P, U>::keep(Archive& archive) {
  if (!requires { interface_->keep(archive); }) {
    throw InvalidInput("the interface has no keep(Archive&); it must have one to be restarted");
  }
  if (failed_ && !archive.is_loading()) {
    fail("a flow that has failed cannot be saved");
  }
  Step& step = state();
  archive("time", time_);
  archive("steps", steps_);
  archive.part("history", history_);
  archive.part("interface", *interface_);
  step.keep(archive, time_);
  if (archive.is_loading()) {
    initial_.reset();
    allowed_ = 0;
    failed_ = false;
  }
}

template <GridPolicy G, template <class> class I, template <class> class M,
          template <class> class P, template <class> class U>
auto TwoPhaseFlow<G, I, M, P, U>::regions() const -> std::vector<Region<dimension>> {
  const CellField<G>& fraction = interface_->fraction();
  std::vector<Region<dimension>> found =
      detail::locate_regions(grid_, gas_regions(), fraction, state().velocity().present());
  const auto means = [&](const CellField<G>& field) {
    return detail::region_means(gas_regions(), fraction, field);
  };
  const auto temperatures = has_energy_equation() ? means(state().gas().heat()->gas().temperature)
                                                  : std::vector<double>{};
  const auto pressures =
      Model::compressible ? std::vector<double>{} : means(state().projection().forecast());
  for (int number = 0; number < gas_regions().count(); ++number) {
    Region<dimension>& region = found[number];
    RegionGas gas;
    if constexpr (Model::compressible) {
      gas = state().gas().region(number);
    } else {
      gas = {region.volume * options_.gas.density, pressures[number] + options_.pressure,
             options_.temperature};
    }
    region.mass = gas.mass;
    region.pressure = gas.pressure;
    region.temperature = temperatures.empty() ? gas.temperature : temperatures[number];
  }
  return found;
}

} // namespace meniscus
