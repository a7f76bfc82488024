#pragma once

// A liquid and a gas as one fluid, whose properties follow the gas fraction H:
//
//   rho Du/Dt = -grad p + div(tau) + sigma kappa grad(chi) + rho g + b
//   div u     = what the pressure model gives the gas
//   DH/Dt     = 0
//
// with the energy equation where heat matters. A step is a leapfrog: forces at the present
// interface kick the transport velocity, which then moves the interface and the heat.

#include <meniscus/core/stage_timer.hpp>
#include <meniscus/flow/detail/crossings.hpp>
#include <meniscus/flow/detail/equilibrium.hpp>
#include <meniscus/flow/detail/watched_inputs.hpp>
#include <meniscus/flow/flow_options.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/physics/forces.hpp>
#include <meniscus/physics/heat/energy.hpp>
#include <meniscus/physics/momentum/hydrostatic_balance.hpp>
#include <meniscus/physics/momentum/liquid_velocity.hpp>
#include <meniscus/physics/momentum/mixture.hpp>
#include <meniscus/physics/momentum/ripples.hpp>
#include <meniscus/physics/momentum/thin_parts.hpp>
#include <meniscus/physics/momentum/velocity.hpp>
#include <meniscus/physics/pressure/outflow_head.hpp>
#include <meniscus/physics/pressure/outlet_tension.hpp>
#include <meniscus/physics/pressure/outside.hpp>
#include <meniscus/physics/pressure/projection.hpp>
#include <meniscus/physics/viscosity/fluidity.hpp>
#include <meniscus/physics/viscosity/viscosity.hpp>

#include <cmath>
#include <numbers>
#include <optional>
#include <string>

namespace meniscus::detail {

template <GridPolicy G, InterfacePolicy<G> Interface, PressureModel<G> Model,
          PoissonSolver<G> Poisson, MomentumScheme<G> Momentum>
class FlowStep {
  static constexpr int D = G::dimension;
  /// Without it the ghost-fluid method is not compiled.
  static constexpr bool may_be_sharp = HasDistance<Interface> || MayNeedSharpDensity<Momentum>;
  static constexpr bool may_slip = may_be_sharp || MayHaveMarkers<Interface>;

  /// Up to so many cells in a step, the interface moves in parts. Beyond, the step is too long.
  static constexpr double most_crossed = 1.5;

public:
  using Options = FlowOptions<typename Interface::Options, typename Model::Options,
                              typename Poisson::Options, typename Momentum::Options>;

  [[gnu::cold]] FlowStep(const G& grid, const Options& options, Interface& interface,
                         const InitialState<G>& initial)
      : grid_(grid), options_(options), interface_(interface),
        model_(grid, options.liquid, options.gas, options.model), momentum_(grid, options.momentum),
        projection_(grid, options.poisson), velocity_(grid),
        density_(grid, options.liquid, options.gas), acceleration_(grid), transport_(grid),
        rhs_(grid), band_(grid.layout()), open_(grid, options.pressure),
        outside_(grid, interface.fraction()), crossings_(grid, options.liquid.density),
        inputs_(watch_inputs(grid, options)), has_start_(!initial.bodies().empty()) {
    tell_outside();
    start_heat(initial);
    start_gas(initial);
    start_motion(initial);
    limit_ = find_limit();
  }

  /// Returns the length of the step, which is shortened if it proves too long.
  [[gnu::cold]] double operator()(StepTimes step, StageTimer& stage) {
    stage("transport", [&] { momentum_.transport(momentum_state(), step.kick, transport_); });
    stage("properties", [&] { update_properties(step.time); });
    stage("viscosity", [&] { add_viscosity(step); });
    for (bool accepted = false; !accepted;) {
      stage("forces", [&] { add_forces(step); });
      if (energy_) {
        stage("conduction", [&] { energy_->conduct(fraction(), matter(), step); });
      }
      stage("projection", [&] { accepted = project(step); });
    }
    stage("interface", [&] { move_interface(step); });
    if (energy_) {
      stage("heat advection", [&] { energy_->advect(velocity_.transport(), fraction(), step); });
    }
    if (regions_) {
      stage("regions", [&] { follow_gas(step); });
    }
    if (grid_.has_open_side()) {
      stage("open sides", [&] { settle_crossings(step); });
    }
    limit_ = find_limit();
    return step.dt;
  }

  /// Throws if the inflows at that time have nowhere to go. Nothing has changed then.
  void require_room(double time) {
    if (grid_.has_open_side()) {
      find_dilatable();
      open_.require_room(time, dilatable_);
    }
  }

  [[gnu::cold]] void keep(Archive& archive) {
    archive("step_limit", limit_.dt);
    limit_.name = archive.is_loading() ? "restart" : limit_.name;
    archive("first_step", first_step_);
    archive("acceleration", acceleration_);
    archive.part("velocity", velocity_);
    archive.part("density", density_);
    archive.part("momentum", momentum_);
    archive.part("projection", projection_);
    archive.part("model", model_);
    archive.part("crossings", crossings_);
    outside_.keep(archive, fraction(), has_start_);
    tell_outside();
    if (archive.version() >= 2) {
      archive("retaken_steps", retaken_steps_);
    }
    if (energy_) {
      energy_->keep(archive, fraction());
    }
    if (regions_) {
      regions_->keep(archive, fraction());
    }
  }

  /// The strictest of the limits that hold at every step.
  const StepLimit& step_limit() const { return limit_; }

  const InputLimit& inputs() const { return inputs_; }
  std::int64_t retaken_steps() const { return retaken_steps_; }

  /// The time in which diffusion smooths a jump in the initial state.
  double first_step() const { return first_step_; }

  /// Names the first value that is not a number, if there is one.
  [[gnu::cold]] std::string first_fault() const {
    std::string fault = non_finite("the gas fraction", fraction());
    if (energy_) {
      fault += non_finite("the temperature's rate of change", energy_->heating());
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

  const Model& model() const { return model_; }
  const Projection<G, Poisson>& projection() const { return projection_; }
  const Velocity<G>& velocity() const { return velocity_; }
  const MixtureDensity<G>& density() const { return density_; }
  const Energy<G>* energy() const { return energy_ ? &*energy_ : nullptr; }
  const GasRegions<G>* regions() const { return regions_ ? &*regions_ : nullptr; }

  const Crossings<G>& crossings() const { return crossings_; }

  /// What the projection's pressure counts from.
  double reference_pressure() const {
    if constexpr (Model::compressible) {
      return model_.reference_pressure();
    } else {
      return options_.pressure;
    }
  }

  const GasMatter<G>* matter() const {
    if constexpr (Model::compressible) {
      return &model_.matter();
    } else {
      return nullptr;
    }
  }

private:
  const CellField<G>& fraction() const { return interface_.fraction(); }
  const CellField<G>* distance() const { return distance_of<G>(interface_); }
  FaceField<G>& inverse_density() { return transport_; }
  bool has_capillarity() const { return D > 1 && options_.surface_tension > 0; }

  RippleScales ripple_scales() const {
    const auto& [liquid, gas] = std::tie(options_.liquid, options_.gas);
    return {smallest_spacing(grid_), liquid.density + gas.density,
            liquid.viscosity(options_.temperature) + gas.viscosity(options_.temperature),
            has_capillarity() ? options_.surface_tension : 0,
            forcing_ * std::abs(liquid.density - gas.density)};
  }

  [[gnu::cold]] void tell_ripples(double dt) {
    if constexpr (DampsRipples<Interface>) {
      // A level set's profile suffers only from the slip of a light gas.
      const bool needs_it = distance() == nullptr || liquid_velocity_;
      interface_.damp_ripples(needs_it ? ripple_scales().capillary_steps(dt) : 0);
    }
    if constexpr (MindsRipples<Interface>) {
      interface_.mind_ripples(ripple_scales().ripples(dt, velocity_.crossing_rate()));
    }
  }

  void tell_outside() {
    if constexpr (TakesOutside<Interface>) {
      interface_.set_outside(outside_.gas());
    }
  }

  [[gnu::cold]] StepLimit find_limit() const {
    const Stepping& stepping = options_.stepping;
    const double h = smallest_spacing(grid_);
    StepLimit limit = stricter({stepping.max_step, "max_step"},
                               {stepping.cfl / velocity_.crossing_rate(), "advection"});
    limit = stricter(limit, {std::sqrt(stepping.cfl * h / forcing_), "gravity"});
    if (has_capillarity()) {
      limit =
          stricter(limit, {stepping.capillary * ripple_scales().capillary_limit(), "capillarity"});
    }
    if (viscosity_ && stepping.diffusion != Diffusion::implicit) {
      limit = stricter(limit, {0.9 / viscosity_->fastest_rate(), "viscosity"});
    }
    if (energy_) {
      limit = stricter(limit, energy_->step_limit());
    }
    if constexpr (Model::compressible) {
      limit = stricter(limit, model_.step_limit());
    }
    return limit;
  }

  [[gnu::cold]] std::string non_finite(std::string_view name, const CellField<G>& field) const {
    const auto cell =
        find_cell(grid_.interior(), [&](Cell<D> c) { return !std::isfinite(field[c]); });
    return cell ? message("; ", name, " is ", field[*cell], " in cell ", global_index(grid_, *cell))
                : "";
  }

  bool liquid_dilates() const {
    if constexpr (Model::compressible) {
      return model_.liquid_dilates();
    } else {
      return false;
    }
  }

  bool needs_energy_equation(const InitialState<G>& initial) const {
    bool heated = !options_.heat_source.is_zero();
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        heated = heated || !grid_.sides()(axis, end).is_insulated();
      }
    }
    for (const Solid<D>& solid : grid_.solids().all()) {
      heated = heated || !solid.wall.is_insulated();
    }
    if constexpr (Model::compressible) {
      if (model_.law() == GasLaw::isentropic && (heated || initial.has_temperature_field())) {
        throw InvalidInput("the gas is isentropic, so the flow takes no heat source, wall "
                           "temperature, heat flux or "
                           "temperature field; use GasLaw::with_heat");
      }
      return model_.law() == GasLaw::with_heat;
    } else {
      return heated || !initial.is_isothermal();
    }
  }

  [[gnu::cold]] void start_heat(const InitialState<G>& initial) {
    if (needs_energy_equation(initial)) {
      energy_.emplace(grid_, options_.liquid, options_.gas, options_.heat_source,
                      options_.temperature, options_.stepping);
      energy_->start(fraction(), initial.temperature(fraction()));
    }
  }

  [[gnu::cold]] void start_gas(const InitialState<G>& initial) {
    if constexpr (!Model::compressible) {
      if (!model_.tracks_regions()) {
        return;
      }
    }
    GasRegions<G>& regions = regions_.emplace(grid_);
    regions.restart(initial.seeds(), static_cast<int>(initial.bodies().size()), fraction());
    if constexpr (Model::compressible) {
      find_held_regions(0);
      model_.start(surroundings(regions), initial.bodies(), options_.pressure);
      if (energy_) {
        energy_->accept_compression();
      }
    }
  }

  [[gnu::cold]] void start_motion(const InitialState<G>& initial) {
    if (!options_.liquid.viscosity.is_zero() || !options_.gas.viscosity.is_zero()) {
      viscosity_.emplace(grid_, options_.stepping, Waves{has_capillarity(), CarriesSound<Model>},
                         density_, rhs_);
      fluidity_.emplace(grid_, options_.liquid, options_.gas);
    }
    start_liquid_velocity();
    start_forces();
    update_properties(0);
    if (viscosity_) {
      viscosity_->find_residual(velocity_.present(), acceleration_, transport_);
    }
    start_in_equilibrium(initial);
    density_.invert(inverse_density());
    // Forces are tried on the resting fluid to learn their size.
    apply_body_forces(0, 1, velocity_.next());
    velocity_.next().fill(0);
    if (const FaceField<G>* given = initial.velocity()) {
      velocity_.next() = *given;
      grid_.solids().fill(velocity_.next(), 0);
    }
    require_room(0);
    if ((initial.velocity() != nullptr || grid_.has_open_side()) && !liquid_dilates()) {
      make_admissible(grid_, fraction(), inverse_density(), Model::compressible, velocity_.next());
    }
    velocity_.start(0);
    const double viscous_rate = viscosity_ ? viscosity_->fastest_rate() : 0;
    first_step_ =
        2 / greater(viscous_rate, energy_ ? energy_->first_rate(fraction(), matter()) : 0);
  }

  [[gnu::cold]] void start_in_equilibrium(const InitialState<G>& initial) {
    if constexpr (Model::compressible) {
      if (initial.seeks_equilibrium()) {
        // Beside the impulse of so long a kick, what the inflows bring is nothing.
        const StepTimes rest{.time = 0, .dt = 0, .kick = 1e12 * smallest_spacing(grid_)};
        add_forces(rest);
        negative_divergence(grid_, velocity_.next(), 0, rest.kick, rhs_);
        open_.push(inverse_density(), options_.pressure, rest, velocity_.next(), rhs_);
        const CellField<G> pressure =
            project_once(grid_, inverse_density(), rhs_, 0, velocity_.next());
        model_.start(
            surroundings(*regions_),
            in_equilibrium(grid_, initial, fraction(), capillarity(), pressure, options_.pressure),
            options_.pressure);
        update_properties(0);
      }
    }
  }

  [[gnu::cold]] void start_liquid_velocity() {
    if constexpr (may_slip) {
      using Reach = typename LiquidVelocity<G>::Reach;
      const bool heavy = options_.liquid.density > LiquidVelocity<G>::heavy * options_.gas.density;
      if (needs_sharp_density<G>(momentum_)) {
        liquid_velocity_.emplace(grid_, Reach::profile);
      } else if (heavy && distance() != nullptr) {
        liquid_velocity_.emplace(grid_, Reach::profile);
        thin_.emplace(grid_, options_.gravity);
      } else if (heavy && has_markers<G>(interface_)) {
        liquid_velocity_.emplace(grid_, Reach::markers);
      }
    }
  }

  [[gnu::cold]] void start_forces() {
    const auto acts = [](const SpaceTimeVector& vector) {
      return !vector[0].is_zero() || !vector[1].is_zero() || !vector[2].is_zero();
    };
    // A sharp density is that of the line between two centres, and so in balance as it is.
    if (D > 1 && acts(options_.gravity) && distance() == nullptr &&
        !needs_sharp_density<G>(momentum_)) {
      balance_.emplace(grid_, options_.gravity, options_.liquid.density);
    }
    if (grid_.has_open_side() && (acts(options_.gravity) || acts(options_.body_force))) {
      head_.emplace(grid_, options_.gravity, options_.body_force, options_.liquid.density,
                    options_.gas.density);
    }
    if (has_capillarity() && pressure_rule(grid_) != HaloRule{}) {
      outlet_tension_.emplace(grid_);
    }
  }

  const CellField<G>* gas_density() const {
    return matter() != nullptr ? &matter()->density : nullptr;
  }

  Capillarity<G> capillarity() const {
    return {has_capillarity() ? options_.surface_tension : 0, interface_.indicator(),
            interface_.curvature()};
  }

  GasSurroundings<G> surroundings(const GasRegions<G>& regions) {
    return {fraction(), regions, energy_ ? &energy_->gas() : nullptr, crossings_.openings()};
  }

  /// Gives each pocket a positive number if something in it can change its volume.
  void find_dilatable() {
    dilatable_.assign(grid_.solids().pocket_count(), liquid_dilates() ? 1 : 0);
    if constexpr (Model::compressible) {
      regions_.value().mark_pockets(dilatable_);
    }
  }

  void find_held_regions(double time) {
    if (grid_.has_open_side()) {
      crossings_.find_held(regions_.value(), fraction(), open_.pressures(time), time);
    }
  }

  /// The temperature of the gas that crosses an open face: the side's if it enters at one.
  double crossing_temperature(const OpenFace<D>& open, double time) const {
    if (!energy_) {
      return options_.temperature;
    }
    return energy_->sides().rule().is_odd(open.axis, open.end) &&
                   open.outward() * velocity_.transport()[open.axis][open.face] < 0
               ? energy_->sides().value(open.axis, open.end, open.cell, time)
               : energy_->gas().temperature[open.cell];
  }

  [[gnu::cold]] void settle_crossings(const StepTimes& step) {
    if constexpr (Model::compressible) {
      crossings_.settle(
          [&](const OpenFace<D>& open) {
            const double own =
                energy_ ? energy_->gas().temperature[open.cell] : options_.temperature;
            return matter()->density[open.cell] * own /
                   crossing_temperature(open, step.time + step.dt / 2);
          },
          model_.escaped_mass());
    } else {
      crossings_.settle([&](const OpenFace<D>& /*open*/) { return options_.gas.density; }, {});
    }
  }

  MomentumState<G> momentum_state() const {
    return {velocity_.transport(),
            velocity_.present(),
            density_.faces(),
            fraction(),
            distance(),
            options_.gas.density / options_.liquid.density};
  }

  [[gnu::cold]] void update_properties(double time) {
    if (distance() == nullptr && !needs_sharp_density<G>(momentum_)) {
      density_.update(fraction(), gas_density(), acceleration_, rhs_);
    } else if constexpr (may_be_sharp) {
      if (thin_) {
        thin_->update(fraction(), *distance(), time, band_);
      }
      density_.update_sharp(fraction(), distance(), thin_ ? &*thin_ : nullptr, gas_density(),
                            acceleration_);
    }
    if (viscosity_) {
      const auto temperature = [&](Cell<D> cell, bool in_gas) -> double {
        if (energy_) {
          return in_gas ? energy_->gas().temperature[cell] : energy_->temperature()[cell];
        }
        return options_.temperature;
      };
      fluidity_->mix(fraction(), distance(), temperature, band_, rhs_);
    }
  }

  [[gnu::cold]] void add_viscosity(const StepTimes& step) {
    if (viscosity_) {
      viscosity_->update(velocity_.next(), transport_, step.kick,
                         velocity_.crossing_rate() * step.kick, acceleration_);
    } else {
      std::swap(transport_, acceleration_);
    }
  }

  Point<D> constant_gravity() const {
    return per_axis<D>([&](int axis) { return options_.gravity[axis].constant(); });
  }

  /// All but the constant part of gravity.
  [[gnu::cold]] void apply_body_forces(double time, double kick, FaceField<G>& velocity) {
    const double shaking = add_vector(
        grid_, options_.gravity, false, time, [&](int, Cell<D>) { return kick; }, velocity);
    const double pushing = add_vector(
        grid_, options_.body_force, true, time,
        [&](int axis, Cell<D> face) { return kick * inverse_density()[axis][face]; }, velocity);
    forcing_ = norm(constant_gravity()) + (shaking + pushing) / kick;
  }

  [[gnu::cold]] void add_forces(const StepTimes& step) {
    density_.invert(inverse_density());
    velocity_.predict(acceleration_, constant_gravity(), step.kick);
    if (head_) {
      head_->tare(velocity_.next());
    }
    apply_body_forces(step.time, step.kick, velocity_.next());
    if (balance_) {
      balance_->add(fraction(), density_.cells(), inverse_density(), step.time, step.kick, rhs_,
                    velocity_.next());
    }
    if (head_) {
      head_->weigh({fraction(), inverse_density(), gas_density(), outside_.gas()}, velocity_.next(),
                   step.time, step.kick);
    }
    if (grid_.has_open_side()) {
      open_.predict(velocity_.transport(), step, velocity_.next());
    }
    tell_ripples(step.dt);
    if (has_capillarity()) {
      interface_.update_curvature();
      add_capillary_force(grid_, fraction(), interface_.indicator(), interface_.curvature(),
                          inverse_density(), options_.surface_tension * step.kick, band_,
                          velocity_.next());
    }
    if (outlet_tension_) {
      outlet_tension_->add(capillarity(), fraction(), inverse_density(), outside_.gas(), step.kick,
                           velocity_.next());
    }
    open_.load(head_ ? head_->heads() : std::span<const double>{},
               outlet_tension_ ? outlet_tension_->jumps() : std::span<const double>{});
  }

  /// The step was chosen before the kick, which may speed the flow up beyond what it allows. Then
  /// nothing has moved yet, so this only shortens the step and returns false.
  [[gnu::cold]] bool project(StepTimes& step) {
    negative_divergence(grid_, velocity_.next(), step.time + step.dt / 2, step.kick, rhs_);
    EllipticProblem<G> problem{.coefficient = &inverse_density(),
                               .sides = pressure_rule(grid_),
                               .density = &density_.cells()};
    if constexpr (Model::compressible) {
      find_held_regions(step.time + step.dt);
      model_.constrain(surroundings(regions_.value()), capillarity(), step, rhs_, problem);
    }
    open_.push(inverse_density(), reference_pressure(), step, velocity_.next(), rhs_);
    projection_.project(problem, rhs_, step,
                        options_.stepping.divergence_tolerance * velocity_.divergence_scale(),
                        velocity_.next());
    if (grid_.has_open_side()) {
      open_.close_budget(dilatable_, velocity_.next());
    }
    crossed_ = velocity_.next_rate() * step.dt;
    if (crossed_ > most_crossed && std::isfinite(crossed_)) {
      const double dt = step.dt * greater(options_.stepping.cfl / crossed_, 0.1);
      step = {step.time, dt, step.kick - (step.dt - dt) / 2};
      ++retaken_steps_;
      return false;
    }
    projection_.accept(step);
    velocity_.accept(step, density_.sharp(), density_.previous());
    if constexpr (Model::compressible) {
      liquid_gain_ = model_.respond(surroundings(regions_.value()), step, projection_.pressure(),
                                    velocity_.transport());
    }
    return true;
  }

  const FaceField<G>& interface_velocity() {
    if constexpr (may_slip) {
      if (liquid_velocity_) {
        return liquid_velocity_->extend(velocity_.transport(), {fraction(), distance()},
                                        thin_ ? thin_->thinness() : nullptr);
      }
    }
    return velocity_.transport();
  }

  [[gnu::cold]] void move_interface(const StepTimes& step) {
    const int parts = 1 + static_cast<int>(crossed_ / 0.75);
    const FaceField<G>& velocity = interface_velocity();
    for (int part = 0; part < parts; ++part) {
      interface_.advect(velocity, step.dt / parts, liquid_gain_ / parts);
      if constexpr (CountsOutflow<Interface>) {
        crossings_.count(velocity_.transport(), velocity, interface_.gas_outflow(),
                         step.dt / parts);
      }
    }
  }

  [[gnu::cold]] void follow_gas(const StepTimes& step) {
    GasRegions<G>& regions = regions_.value();
    regions.update(fraction());
    if constexpr (Model::compressible) {
      find_held_regions(step.time + step.dt);
      if (grid_.has_open_side()) {
        crossings_.find_leaks(regions, [&](const OpenFace<D>& open) {
          return RegionGas{0, reference_pressure() + projection_.pressure()[open.cell],
                           crossing_temperature(open, step.time + step.dt)};
        });
      }
      model_.follow(surroundings(regions), step);
      if (energy_) {
        energy_->accept_compression();
      }
    }
  }

  G grid_;
  Options options_;
  Interface& interface_;
  Model model_;
  Momentum momentum_;
  Projection<G, Poisson> projection_;
  Velocity<G> velocity_;
  MixtureDensity<G> density_;
  std::optional<ThinParts<G>> thin_;
  std::optional<Viscosity<G>> viscosity_;
  std::optional<Fluidity<G>> fluidity_;
  std::optional<HydrostaticBalance<G>> balance_;
  std::optional<OutflowHead<G>> head_;
  std::optional<OutletTension<G>> outlet_tension_;
  std::optional<LiquidVelocity<G>> liquid_velocity_;
  std::optional<Energy<G>> energy_;
  std::optional<GasRegions<G>> regions_;
  /// What transport and viscosity together give the velocity.
  FaceField<G> acceleration_;
  /// What transport alone gives it. Once viscosity has used that up, one over the density.
  FaceField<G> transport_;
  /// The projection's right-hand side, and one over the viscosity before that.
  CellField<G> rhs_;
  CellList<D> band_;
  OpenSides<G> open_;
  Outside<G> outside_;
  Crossings<G> crossings_;
  InputLimit inputs_;
  bool has_start_;
  std::vector<double> dilatable_;
  StepLimit limit_;
  /// The largest acceleration by gravity and body forces.
  double forcing_ = 0;
  double first_step_ = 0;
  double liquid_gain_ = 0;
  /// The most cells that the fluid crosses in this step.
  double crossed_ = 0;
  std::int64_t retaken_steps_ = 0;
};

} // namespace meniscus::detail
