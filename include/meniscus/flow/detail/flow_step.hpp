#pragma once

// A liquid and a gas as one fluid, whose properties follow the gas fraction H:
//
//   rho Du/Dt = -grad p + div(tau) + the modules' forces
//   div u     = what the pressure model gives the gas
//   DH/Dt     = 0
//
// with the energy equation where heat matters. A step is a leapfrog: forces at the present
// interface kick the transport velocity, which then moves the interface and the heat.

#include <meniscus/core/stage_timer.hpp>
#include <meniscus/flow/detail/equilibrium.hpp>
#include <meniscus/flow/detail/flow_gas.hpp>
#include <meniscus/flow/detail/flow_interface.hpp>
#include <meniscus/flow/detail/watched_inputs.hpp>
#include <meniscus/flow/flow_options.hpp>
#include <meniscus/modules/detail/contact_lines.hpp>
#include <meniscus/modules/detail/gravity.hpp>
#include <meniscus/modules/detail/surface_tension.hpp>
#include <meniscus/physics/momentum/added_inertia.hpp>
#include <meniscus/physics/momentum/velocity.hpp>
#include <meniscus/physics/pressure/projection.hpp>
#include <meniscus/physics/viscosity/fluidity.hpp>
#include <meniscus/physics/viscosity/viscosity.hpp>

#include <cmath>
#include <memory>
#include <optional>
#include <string>

namespace meniscus::detail {

template <GridPolicy G, InterfacePolicy<G> Interface, PressureModel<G> Model,
          PoissonSolver<G> Poisson, MomentumScheme<G> Momentum>
class FlowStep {
  static constexpr int D = G::dimension;

public:
  using Options = FlowOptions<typename Interface::Options, typename Model::Options,
                              typename Poisson::Options, typename Momentum::Options>;

  [[gnu::cold]] FlowStep(const G& grid, const Options& options, Interface& interface,
                         const InitialState<G>& initial,
                         std::span<const std::unique_ptr<Module<G>>> added)
      : grid_(grid), options_(options), momentum_(grid, options.momentum),
        interface_(grid, options, interface, needs_sharp_density<G>(momentum_),
                   !initial.bodies().empty()),
        open_(grid, options.pressure), transfer_(find_transfer(added)),
        gas_(grid, options, initial, interface.fraction(), open_, transfer_),
        projection_(grid, options.poisson), velocity_(grid),
        density_(grid, options.liquid, options.gas), acceleration_(grid), transport_(grid),
        rhs_(grid), band_(grid.layout()), inputs_(watch_inputs(grid, options, added)),
        inertia_(may_creep(grid, options, added) ? options.stepping.creeping_tolerance : 0) {
    start_modules(added, initial);
    start_motion(initial);
    limit_ = find_limit(0);
  }

  /// Returns the length of the step, which is shortened if it proves too long.
  [[gnu::cold]] double operator()(StepTimes step, StageTimer& stage) {
    Heat<G>* const heat = gas_.heat();
    stage("transport", [&] { momentum_.transport(momentum_state(), step.kick, transport_); });
    stage("properties", [&] { update_properties(step); });
    stage("viscosity", [&] { add_viscosity(inertia_.slowed(step)); });
    bool accepted = false;
    while (!accepted) {
      stage("forces", [&] { add_forces(inertia_.slowed(step)); });
      if (heat != nullptr) {
        stage("conduction", [&] { heat->conduct(state(step, velocity_.transport())); });
      }
      stage("projection", [&] { accepted = project(step); });
    }
    const FaceField<G>& velocity = velocity_.transport();
    FlowState<G> moved = state(step, velocity);
    std::span<const Cell<D>> seeded;
    stage("interface", [&] {
      moved.liquid_velocity =
          &interface_.move(velocity, step.dt, crossed_, liquid_gain_, transfer_, gas_.crossings());
      if (transfer_ != nullptr) {
        seeded = transfer_->nucleate(
            moved, [&](Cell<D> c) { return gas_.reference_pressure() + projection_.pressure()[c]; },
            [&](const Shape<D>& seed) { interface_.add_gas(seed); });
      }
    });
    if (heat != nullptr) {
      stage("heat advection", [&] { heat->transport(moved); });
    }
    if (gas_.regions() != nullptr) {
      stage("regions", [&] {
        gas_.follow(fraction(), step, projection_.pressure(), velocity,
                    velocity_.crossing_rate() * smallest_spacing(grid_), seeded);
      });
    }
    if (heat != nullptr) {
      stage("heat advection", [&] {
        heat->finish(step, gas_.matter(), gas_.crossings().liquid_out(),
                     gas_.crossings().gas_out());
      });
    }
    if (grid_.has_open_side()) {
      stage("open sides", [&] { gas_.settle_crossings(fraction(), step, velocity); });
    }
    for (Module<G>* module : added_) {
      stage("modules", [&] { module->transport(moved); });
    }
    limit_ = find_limit(step.time + step.dt);
    return step.dt;
  }

  /// Throws if the inflows at that time have nowhere to go. Nothing has changed then.
  void require_room(double time) {
    if (grid_.has_open_side()) {
      gas_.find_dilatable();
      open_.require_room(time, gas_.dilatable());
    }
  }

  [[gnu::cold]] void keep(Archive& archive, double time) {
    archive("step_limit", limit_.dt);
    limit_.name = archive.is_loading() ? "restart" : limit_.name;
    archive("first_step", first_step_);
    archive("acceleration", acceleration_);
    archive.part("velocity", velocity_);
    if (archive.is_loading()) {
      velocity_.resume(time);
    }
    archive.part("inertia", inertia_);
    gain_.keep(archive);
    archive.part("density", density_);
    archive.part("momentum", momentum_);
    archive.part("projection", projection_);
    interface_.keep(archive);
    gas_.keep(archive, fraction());
    if (archive.version() >= 2) {
      archive("retaken_steps", retaken_steps_);
    }
    for (Module<G>* module : added_) {
      archive.part("modules/" + module->name(), *module);
    }
    if (archive.changes_grid() && archive.is_loading()) {
      // The limits that a step finds for the next stand.
      limit_ = stricter(find_limit(time), {limit_.dt, "regrid"});
    }
  }

  /// The strictest of the limits that hold at every step.
  const StepLimit& step_limit() const { return limit_; }

  /// The time in which diffusion smooths a jump in the initial state.
  double first_step() const { return first_step_; }

  /// Names the first value that is not a number, if there is one.
  [[gnu::cold]] std::string first_fault() const {
    std::string fault = non_finite("the gas fraction", fraction());
    if (gas_.heat() != nullptr) {
      fault += non_finite("the temperature's rate of change", gas_.heat()->heating());
    }
    for (int axis = 0; axis < D && fault.empty(); ++axis) {
      for (const FaceField<G>* field :
           {&velocity_.transport(), &velocity_.present(), &transport_}) {
        fault = fault.empty()
                    ? non_finite(message("the velocity along ", axis_name(axis)), (*field)[axis])
                    : fault;
      }
    }
    return fault;
  }

  /// One over the viscosity of each cell now, with a layer of halo.
  [[gnu::cold]] CellField<G> fluidity() const {
    CellField<G> field(grid_);
    CellList<D> band(grid_.layout());
    Fluidity<G> mixer(grid_, options_.liquid, options_.gas);
    mix_viscosity(mixer, band, field);
    return field;
  }

  const Module<G>* contact_lines() const { return contact_lines_.get(); }
  double surface_tension() const { return surface_tension_; }
  const InputLimit& inputs() const { return inputs_; }
  std::int64_t retaken_steps() const { return retaken_steps_; }
  const FlowGas<G, Model>& gas() const { return gas_; }
  const Projection<G, Poisson>& projection() const { return projection_; }
  const Velocity<G>& velocity() const { return velocity_; }
  const MixtureDensity<G>& density() const { return density_; }

private:
  /// Up to so many cells in a step, the interface moves in parts. Beyond, the step is too long.
  static constexpr double most_crossed = 1.5;

  static MassTransfer<G>* find_transfer(std::span<const std::unique_ptr<Module<G>>> added) {
    for (const auto& module : added) {
      if (auto* const transfer = dynamic_cast<MassTransfer<G>*>(module.get())) {
        return transfer;
      }
    }
    return nullptr;
  }

  /// Whether viscosity holds down the waves of a cell's size, and all forces are the flow's own.
  static bool may_creep(const G& grid, const Options& options,
                        std::span<const std::unique_ptr<Module<G>>> added) {
    const auto& [liquid, sigma] = std::tie(options.liquid, options.surface_tension);
    return !Model::compressible && added.empty() && sigma > 0 &&
           square(liquid.viscosity(options.temperature)) >
               liquid.density * sigma * smallest_spacing(grid);
  }

  const CellField<G>& fraction() const { return interface_.fraction(); }
  FaceField<G>& inverse_density() { return transport_; }
  Capillarity<G> capillarity() const { return interface_.capillarity(surface_tension_); }

  FlowState<G> state(const StepTimes& step, const FaceField<G>& velocity) const {
    return {grid_,
            options_.liquid,
            options_.gas,
            Model::compressible,
            step,
            fraction(),
            velocity,
            density_.cells(),
            density_.faces(),
            gas_.heat() != nullptr ? &gas_.heat()->temperature() : nullptr,
            options_.temperature,
            interface_.outside(),
            gas_.matter(),
            &velocity};
  }

  MomentumState<G> momentum_state() const {
    return {velocity_.transport(), velocity_.convected(),
            density_.faces(),      fraction(),
            interface_.distance(), options_.gas.density / options_.liquid.density};
  }

  RippleScales ripple_scales() const {
    const auto& [liquid, gas] = std::tie(options_.liquid, options_.gas);
    return {smallest_spacing(grid_), inertia_.factor() * (liquid.density + gas.density),
            liquid.viscosity(options_.temperature) + gas.viscosity(options_.temperature),
            D > 1 ? surface_tension_ : 0,
            (gravity_ ? gravity_->largest() : 0) * std::abs(liquid.density - gas.density)};
  }

  Ripples ripples(const StepTimes& step) const {
    Ripples found = ripple_scales().ripples(step.dt, velocity_.crossing_rate());
    // A filter of the curvature would feed the light faces of a sharp density.
    if (surface_tension_ == 0 || step.dt == 0 || interface_.is_sharp()) {
      return found;
    }
    const auto& [liquid, gas] = std::tie(options_.liquid.density, options_.gas.density);
    // Added inertia begins at an Ohnesorge number of 0.7, and does not count.
    found.atwood = (liquid - gas) / (liquid + gas) *
                   ramp(found.ohnesorge * std::sqrt(inertia_.factor()), 0.7, 0.35);
    const Stepping& stepping = options_.stepping;
    // It reaches neither the stress of a varying tension nor the forces on contact lines.
    if (stepping.capillary >= 1 && greatest_tension_ == surface_tension_ && !contact_lines_) {
      found.tolerance = stepping.ripple_tolerance;
    }
    const double limits = greater(step.dt, step.kick) / capillary_limit();
    found.capillary_limits =
        found.tolerance > 0 ? limits : lesser(limits, 1.0) * lesser(stepping.capillary, 1.0);
    return found;
  }

  /// From 0 to 1, how far a very viscous liquid travels over the grid in stiff steps. Up to some
  /// thousand times the gas's viscosity, the gas holds the light faces back. A surface that creeps
  /// leaves few behind, and needs its sharp density to relax at the right rate.
  double travelling_stiffness() const {
    const double liquid = options_.liquid.viscosity(options_.temperature);
    if (liquid == 0 || std::isinf(limit_.dt)) {
      return 0;
    }
    const double stiffness =
        liquid * limit_.dt / (options_.liquid.density * square(smallest_spacing(grid_)));
    return ramp(stiffness, 0.4, 1) *
           ramp(options_.gas.viscosity(options_.temperature) / liquid, 3e-4, 1e-4) *
           ramp(velocity_.crossing_rate() * limit_.dt, 0.002, 0.006) *
           ramp(inertia_.factor(), 4, 1.5);
  }

  [[gnu::cold]] void update_density(double time) {
    interface_.update_density(density_, gas_.density(), velocity_.present(), time,
                              travelling_stiffness(), acceleration_, rhs_, band_);
  }

  [[gnu::cold]] void update_properties(const StepTimes& step) {
    FlowProperties<G> properties{options_.surface_tension};
    for (Module<G>* module : added_) {
      module->properties(state(step, velocity_.present()), properties);
    }
    surface_tension_ = interface_.may_be_curved() ? properties.surface_tension : 0;
    update_density(step.time);
    interface_.follow_mass(grid_, momentum_, momentum_state(), density_, step.kick, transport_,
                           rhs_, band_);
    greatest_tension_ = D > 1 ? greater(surface_tension_, properties.greatest_surface_tension) : 0;
    viscosities_ = {properties.liquid_viscosity, properties.gas_viscosity};
    if (!viscosity_ &&
        (properties.liquid_viscosity || properties.gas_viscosity ||
         !options_.liquid.viscosity.is_zero() || !options_.gas.viscosity.is_zero())) {
      const Waves waves{surface_tension_ > 0 || (D > 1 && Gravity<G>::acts(options_.gravity)),
                        CarriesSound<Model>};
      viscosity_.emplace(grid_, options_.stepping, waves, density_, rhs_, velocity_.walls());
      fluidity_.emplace(grid_, options_.liquid, options_.gas);
    }
    if (viscosity_) {
      mix_viscosity(*fluidity_, band_, rhs_);
    }
  }

  [[gnu::cold, gnu::noinline]] void mix_viscosity(Fluidity<G>& mixer, CellList<D>& band,
                                                  CellField<G>& fluidity) const {
    const auto temperature = [&, heat = gas_.heat()](Cell<D> cell, bool in_gas) -> double {
      if (heat != nullptr) {
        return in_gas ? heat->gas().temperature[cell] : heat->liquid_temperature()[cell];
      }
      return options_.temperature;
    };
    mixer.mix(fraction(), interface_.distance(), viscosities_, temperature, band, fluidity);
  }

  [[gnu::cold]] void add_viscosity(const StepTimes& step) {
    for (Module<G>* module : added_) {
      module->accelerate(state(step, velocity_.present()), transport_);
    }
    if (viscosity_) {
      viscosity_->update(fraction(), velocity_.next(), transport_, step.kick,
                         velocity_.crossing_rate() * step.kick, acceleration_);
      if (RotationalCorrection<G>* correction = viscosity_->correction()) {
        gas_.balance(fraction(), correction->pressure());
        correction->add_to(density_.faces(), acceleration_);
      }
    } else {
      std::swap(transport_, acceleration_);
    }
  }

  [[gnu::cold]] void add_forces(const StepTimes& step) {
    density_.invert(inverse_density());
    velocity_.predict(acceleration_, gravity_ ? gravity_->constant() : Point<D>{}, step.kick);
    if (grid_.has_open_side()) {
      open_.predict(velocity_.transport(), step, velocity_.next());
      if (viscosity_) {
        viscosity_->outlets().release(acceleration_, step.kick, velocity_.next());
      }
    }
    const FlowState<G> now = state(step, velocity_.transport());
    Kick<G> kick{velocity_.next(),
                 inverse_density(),
                 gas_.density(),
                 capillarity(),
                 open_.unload(),
                 rhs_,
                 band_};
    // The ripples' rates need this step's gravity, and its balance needs their curvature.
    const Buoyancy<G>* buoyancy = gravity_ ? gravity_->begin_kick(now, kick) : nullptr;
    if (interface_.prepare(ripple_scales(), ripples(step), step.dt, buoyancy)) {
      kick.buoyancy = buoyancy;
    }
    if (gravity_) {
      gravity_->kick(now, kick);
    }
    if (surface_tension_ > 0) {
      (tension_ ? *tension_ : tension_.emplace(grid_, open_.laplace_pressures())).kick(now, kick);
    }
    for (Module<G>* module : added_) {
      module->kick(now, kick);
    }
  }

  /// The step was chosen before the kick, which may speed the flow up beyond what it allows. Then
  /// nothing has moved yet, so this only shortens the step and returns false.
  [[gnu::cold]] bool project(StepTimes& step) {
    const StepTimes slowed = inertia_.slowed(step);
    if (transfer_ != nullptr) {
      transfer_->push(step, inverse_density(), velocity_.next());
    }
    negative_divergence(grid_, velocity_.next(), step.time + step.dt / 2, slowed.kick, rhs_);
    if (transfer_ != nullptr) {
      transfer_->constrain(step, rhs_);
    }
    EllipticProblem<G> problem{.coefficient = &inverse_density(),
                               .sides = pressure_rule(grid_),
                               .density = &density_.cells()};
    gas_.constrain(fraction(), capillarity(), step, rhs_, problem);
    open_.push(inverse_density(), gas_.reference_pressure(), slowed, velocity_.next(), rhs_);
    projection_.project(problem, rhs_, slowed,
                        options_.stepping.divergence_tolerance * velocity_.divergence_scale(),
                        velocity_.next());
    if (grid_.has_open_side()) {
      open_.close_budget(gas_.dilatable(), velocity_.next());
    }
    crossed_ = velocity_.next_rate() * step.dt;
    if (crossed_ > most_crossed && std::isfinite(crossed_)) {
      const double dt = lesser(step.dt * greater(options_.stepping.cfl / crossed_, 0.1), limit_.dt);
      // The difference may be all round-off.
      step = {step.time, dt, greater(step.kick - (step.dt - dt) / 2, dt / 2)};
      ++retaken_steps_;
      return false;
    }
    projection_.accept(step);
    gain_.follow(interface_.capillary_gain());
    inertia_.update(grid_, density_.faces(), velocity_.transport(), velocity_.next(), acceleration_,
                    step.kick, 2 * step.dt > wave_limit(step.time).dt);
    velocity_.accept(step, density_.sharp(), density_.previous());
    liquid_gain_ = gas_.respond(fraction(), step, projection_.pressure(), velocity_.transport());
    liquid_gain_ += transfer_ != nullptr ? transfer_->respond(step) : 0;
    return true;
  }

  /// Of gravity and capillarity.
  [[gnu::cold]] StepLimit wave_limit(double time) const {
    StepLimit limit =
        gravity_ ? gravity_->step_limit(state({time, 0, 0}, velocity_.present())) : StepLimit{};
    limit.dt *= std::sqrt(inertia_.factor());
    limit = stricter(limit, {gain_.value() * capillary_limit(), "capillarity"});
    if (D > 1 && interface_.is_sharp()) {
      const double lighter =
          inertia_.factor() * lesser(options_.liquid.density, options_.gas.density);
      const double stable =
          stiffest_ripples().sharp_limit(D, lighter, viscosity_ ? viscosity_->theta() : 0);
      limit.dt = lesser(limit.dt, greater(options_.stepping.capillary, 1.0) * stable);
    }
    return limit;
  }

  RippleScales stiffest_ripples() const {
    RippleScales stiffest = ripple_scales();
    stiffest.surface_tension = greatest_tension_;
    return stiffest;
  }

  double capillary_limit() const {
    return options_.stepping.capillary * stiffest_ripples().capillary_limit();
  }

  [[gnu::cold]] StepLimit find_limit(double time) const {
    const Stepping& stepping = options_.stepping;
    const FlowState<G> now = state({time, 0, 0}, velocity_.present());
    StepLimit limit = stricter({stepping.max_step, "max_step"},
                               {stepping.cfl / velocity_.crossing_rate(), "advection"});
    limit = stricter(limit, wave_limit(time));
    if (viscosity_ && stepping.diffusion != Diffusion::implicit) {
      limit = stricter(limit, {0.9 * inertia_.factor() / viscosity_->fastest_rate(), "viscosity"});
    }
    for (const Module<G>* module : added_) {
      limit = stricter(limit, module->step_limit(now));
    }
    limit = gas_.heat() != nullptr ? stricter(limit, gas_.heat()->step_limit(now)) : limit;
    return stricter(limit, gas_.step_limit());
  }

  [[gnu::cold]] std::string non_finite(std::string_view name, const CellField<G>& field) const {
    const auto cell =
        find_cell(grid_.interior(), [&](Cell<D> c) { return !std::isfinite(field[c]); });
    return cell ? message("; ", name, " is ", field[*cell], " in cell ", global_index(grid_, *cell))
                : "";
  }

  [[gnu::cold]] void start_modules(std::span<const std::unique_ptr<Module<G>>> added,
                                   const InitialState<G>& initial) {
    if (Gravity<G>::acts(options_.gravity) || Gravity<G>::acts(options_.body_force)) {
      gravity_.emplace(grid_, options_.gravity, options_.body_force, options_.liquid, options_.gas,
                       options_.stepping.cfl, interface_.is_sharp());
    }
    if (!added.empty()) {
      update_density(0);
      start_velocity(initial);
    }
    if constexpr (D > 1) {
      const InterfaceKind kind = interface_.moves_markers()
                                     ? InterfaceKind::markers
                                     : (interface_.distance() != nullptr ? InterfaceKind::level_set
                                                                         : InterfaceKind::fraction);
      if (ContactLines<G>::is_needed(grid_, kind)) {
        contact_lines_ = std::make_unique<ContactLines<G>>(grid_, kind);
        added_.push_back(contact_lines_.get());
      }
    }
    for (const auto& module : added) {
      added_.push_back(module.get());
    }
    for (Module<G>* module : added_) {
      module->start(state({}, velocity_.present()));
    }
  }

  [[gnu::cold]] void start_motion(const InitialState<G>& initial) {
    update_properties({});
    acceleration_.fill(0);
    if (viscosity_) {
      viscosity_->find_residual(fraction(), velocity_.present(), acceleration_, transport_);
    }
    if (Model::compressible && initial.seeks_equilibrium()) {
      start_in_equilibrium(initial);
    }
    if (gravity_) {
      // It is tried on the fluid to learn its size.
      density_.invert(inverse_density());
      gravity_->push(grid_, {0, 0, 1}, inverse_density(), velocity_.next());
    }
    start_velocity(initial);
    Heat<G>* const heat = gas_.heat();
    first_step_ =
        2 / greater(viscosity_ ? viscosity_->fastest_rate() : 0,
                    heat != nullptr ? heat->first_rate(state({}, velocity_.present())) : 0);
  }

  [[gnu::cold]] void start_velocity(const InitialState<G>& initial) {
    density_.invert(inverse_density());
    velocity_.next().fill(0);
    if (const FaceField<G>* given = initial.velocity()) {
      velocity_.next() = *given;
      grid_.solids().fill(velocity_.next(), 0);
    }
    if (!initial.awaits_state()) {
      require_room(0);
      if ((initial.velocity() != nullptr || grid_.has_open_side()) && !gas_.liquid_dilates()) {
        make_admissible(grid_, fraction(), inverse_density(), Model::compressible,
                        velocity_.next());
      }
    }
    velocity_.start(0);
  }

  [[gnu::cold]] void start_in_equilibrium(const InitialState<G>& initial) {
    if constexpr (Model::compressible) {
      // Beside the impulse of so long a kick, the velocity is nothing.
      const StepTimes rest{.time = 0, .dt = 0, .kick = 1e12 * smallest_spacing(grid_)};
      add_forces(rest);
      negative_divergence(grid_, velocity_.next(), 0, rest.kick, rhs_);
      open_.push(inverse_density(), options_.pressure, rest, velocity_.next(), rhs_);
      const CellField<G> pressure =
          project_once(grid_, inverse_density(), rhs_, 0, velocity_.next());
      gas_.start(
          in_equilibrium(grid_, initial, fraction(), capillarity(), pressure, options_.pressure),
          fraction());
      update_density(0);
    }
  }

  G grid_;
  Options options_;
  Momentum momentum_;
  FlowInterface<G, Interface, HasDistance<Interface> || MayNeedSharpDensity<Momentum>> interface_;
  OpenSides<G> open_;
  MassTransfer<G>* transfer_;
  FlowGas<G, Model> gas_;
  Projection<G, Poisson> projection_;
  Velocity<G> velocity_;
  MixtureDensity<G> density_;
  std::optional<Viscosity<G>> viscosity_;
  std::optional<Fluidity<G>> fluidity_;
  std::optional<Gravity<G>> gravity_;
  std::optional<SurfaceTension<G>> tension_;
  std::unique_ptr<Module<G>> contact_lines_;
  std::vector<Module<G>*> added_;
  /// What transport and viscosity together give the velocity.
  FaceField<G> acceleration_;
  /// What transport alone gives it. Once viscosity has used that up, one over the density.
  FaceField<G> transport_;
  /// The projection's right-hand side, and one over the viscosity before that.
  CellField<G> rhs_;
  CellList<D> band_;
  /// Those that modules give the liquid and the gas.
  Vec<const CellField<G>*, 2> viscosities_{};
  InputLimit inputs_;
  AddedInertia<G> inertia_;
  CapillaryGain gain_;
  StepLimit limit_;
  double surface_tension_ = 0;
  double greatest_tension_ = 0;
  double first_step_ = 0;
  double liquid_gain_ = 0;
  /// The most cells that the fluid crosses in this step.
  double crossed_ = 0;
  std::int64_t retaken_steps_ = 0;
};

} // namespace meniscus::detail
