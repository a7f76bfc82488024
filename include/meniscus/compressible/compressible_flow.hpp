#pragma once

// The Euler equations for a liquid and a gas, each a stiffened gas, with the gas fraction f:
//
//   d(rho)/dt + div(rho u) = 0               d(rho E)/dt + div((rho E + p) u) = 0
//   d(rho u)/dt + div(rho u u) + grad p = 0  df/dt + u . grad f = 0
//
// A step sweeps along each axis in turn, and the next step takes the axes in reverse. A scheme may
// add terms of its own.

#include <meniscus/compressible/detail/conserved_remap.hpp>
#include <meniscus/compressible/detail/openings.hpp>
#include <meniscus/compressible/detail/sides.hpp>
#include <meniscus/compressible/detail/walls.hpp>
#include <meniscus/compressible/riemann_solvers.hpp>
#include <meniscus/compressible/scheme.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/sample.hpp>

#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace meniscus {

template <GridPolicy G, template <class, class> class SchemeOf, RiemannSolver R = HllcRiemann>
class CompressibleFlow {
public:
  using Grid = G;
  using Scheme = SchemeOf<G, R>;
  static constexpr int dimension = G::dimension;
  using State = FluidState<dimension>;

  static_assert(CompressibleScheme<Scheme, G>,
                "the second argument of CompressibleFlow must be a scheme, such as GhostFluid");

  struct Options {
    StiffenedGas liquid = stiffened_water;
    StiffenedGas gas = stiffened_air;
    /// The liquid that fills the box at the start. Liquid that enters has its entropy, and an
    /// outflow holds its pressure.
    State ambient{.density = 1000, .pressure = 1e5};
    /// Gas that enters has the entropy of this state.
    State ambient_gas{.density = 1.2, .pressure = 1e5};
    /// 2 is MUSCL away from the interface.
    int order = 2;
    /// The cells that the fastest wave crosses in a step, along any one axis.
    double cfl = 0.8;
    typename Scheme::Options scheme{};
  };

  explicit CompressibleFlow(const G& grid, const Options& options = {})
      : grid_(checked_for_memory(grid)), options_(validated(grid, options)),
        mixture_(options.liquid, options.gas), scheme_(grid, mixture_, options.scheme), now_(grid),
        next_(grid), openings_(grid, mixture_, at_rest(options.ambient, options.liquid),
                               at_rest(options.ambient_gas, options.gas)) {
    bool viscous = false;
    if constexpr (HasSources<Scheme, G>) {
      viscous = scheme_.is_viscous();
    }
    detail::validate_compressible(grid.sides(), dimension, viscous);
    change_start([&] { for_each_fluid_cell([&](Place c) { now_.set(c, options.ambient); }); });
  }

  // The initial state can be changed until the first step. A shape takes the fluid cells whose
  // centres it holds, and in the five-equation scheme its share of those that it cuts.

  void add_gas(const Shape<dimension>& shape, const State& state) { add(shape, state, Phase::gas); }

  void add_liquid(const Shape<dimension>& shape, const State& state) {
    add(shape, state, Phase::liquid);
  }

  /// Gives each fluid cell the state `function(centre)`. The cells keep their fluids.
  void set_state(const FunctionOfPlace<State, dimension> auto& function) {
    require_unstarted();
    if (undrawn_) {
      return;
    }
    change_start([&] {
      for_each_fluid_cell([&](Place cell) {
        const State state = function(cell_centre(grid_, cell));
        if (!mixture_.admits(state.density, state.pressure, now_.fraction[cell]) ||
            !std::isfinite(norm(state.velocity))) {
          const bool gas = now_.fraction[cell] > 0;
          validate(state, gas ? options_.gas : options_.liquid,
                   detail::message(gas ? "the gas in " : "the liquid in ", describe(cell)));
        }
        next_.set(cell, state);
      });
      std::swap(now_, next_);
      std::swap(now_.fraction, next_.fraction);
    });
  }

  StepLimit step_limit() const {
    const StepLimit acoustic{options_.cfl / fastest_rate(), "acoustic"};
    return stricter(acoustic, {options_.cfl * source_limit_.dt, source_limit_.name});
  }

  /// Takes a step of that length, or the longest allowed.
  void advance(double dt);
  void advance() { advance(step_limit().dt); }

  const G& grid() const { return grid_; }
  const Options& options() const { return options_; }
  double time() const { return time_; }
  std::int64_t steps() const { return steps_; }
  std::span<const StageTime> stage_times() const { return stage_.times(); }

  /// The sweeps that failed at their first try, and were taken again at first order or in halves.
  std::int64_t retried_sweeps() const { return retried_sweeps_; }

  const CompressibleFields<G>& fields() const { return now_; }

  // The same as xtensor expressions, which hold until the next step.
  auto density() const { return now_.density.array(); }
  auto velocity(int axis) const {
    detail::require_within("the axis", axis, 0, dimension - 1);
    return now_.velocity[axis].array();
  }
  auto pressure() const { return now_.pressure.array(); }
  auto fraction() const { return now_.fraction.array(); }

  /// Saves or loads all state.
  void keep(Archive& archive);

  /// Tells it that `keep` will load the state. The initial state that `set_up()` gives it is then
  /// not drawn. Returns the shapes that were left out.
  std::vector<Shape<dimension>> set_up_for_loading(const std::invocable auto& set_up) {
    undrawn_.emplace();
    set_up();
    return *undrawn_;
  }

  struct Totals {
    double mass;
    /// The integral of the density times the gas's share of the mass. A scheme that does not keep
    /// that share takes the gas fraction for it.
    double gas_mass;
    /// Internal and kinetic.
    double energy;

    double liquid_mass() const { return mass - gas_mass; }
  };

  Totals totals() const;
  double gas_volume() const { return started_scheme().gas_volume(now_); }

  /// What has left through an inflow, outflow, pressure or non-reflecting side since the start.
  Crossing crossed(int axis, End end) const { return openings_.totals().at(axis, end); }

  void visit_diagnostics(std::invocable<Diagnostic> auto&& visit) const {
    const Totals total = totals();
    visit(Diagnostic{"volume", gas_volume()});
    visit(Diagnostic{"mass", total.mass});
    visit(Diagnostic{"gas_mass", total.gas_mass});
    visit(Diagnostic{"energy", total.energy});
    openings_.totals().visit_diagnostics(grid_.sides(), visit);
    visit(Diagnostic{"liquid_mass", total.liquid_mass()});
    openings_.visit_losses(visit);
  }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& visit) const {
    constexpr std::string_view components[] = {"velocity_x", "velocity_y", "velocity_z"};
    visit("fraction", now_.fraction);
    visit("density", now_.density);
    for (int axis = 0; axis < dimension; ++axis) {
      visit(components[axis], now_.velocity[axis]);
    }
    visit("pressure", now_.pressure);
    started_scheme().visit_fields(visit);
  }

private:
  using Place = Cell<dimension>;

  static void validate(const State& state, const StiffenedGas& fluid, std::string_view name) {
    detail::validate(fluid, state.density, state.pressure, name);
    detail::require_finite(detail::message("the speed of ", name), norm(state.velocity));
  }

  static RiemannState at_rest(const State& state, const StiffenedGas& fluid) {
    return {state.density, 0, state.pressure, fluid};
  }

  void for_each_fluid_cell(const CellBody<dimension> auto& body) const {
    for_each_in_order(grid_.interior(), [&](Place cell) {
      if (!grid_.solids().contains(cell)) {
        body(cell);
      }
    });
  }

  /// Two states and one field of the scheme are the least that it takes.
  static G checked_for_memory(const G& grid) {
    detail::require_memory_for(grid, 2 * dimension + 7);
    return grid;
  }

  static Options validated(const G& grid, const Options& options) {
    detail::validate(options.liquid, "the liquid");
    validate(options.ambient, options.liquid, "the liquid");
    validate(options.ambient_gas, options.gas, "the ambient gas");
    detail::require_within("the order", options.order, 1, 2);
    detail::require_positive("the CFL number", options.cfl);
    detail::require_within("the CFL number", options.cfl, 0, 1);
    detail::validate_compressible(grid.solids());
    return options;
  }

  void require_unstarted() const {
    if (steps_ > 0 || failed_) {
      throw InvalidInput(
          detail::message("the flow is at step ", steps_,
                          "; its initial state can be changed only before the first step"));
    }
  }

  void add(const Shape<dimension>& shape, const State& state, Phase phase);

  void change_start(const std::invocable auto& change) {
    rate_ = 0;
    if constexpr (CutsCells<Scheme, G>) {
      scheme_.uncut(now_);
      try {
        change();
      } catch (...) {
        scheme_.cut(now_);
        throw;
      }
      scheme_.cut(now_);
    } else {
      change();
    }
  }

  /// A kernel: the energy that the fields overstate. Without cavities it reads the fraction, which
  /// its callers read anyway, and gives that no weight.
  auto cavity_energy() const {
    Cavities<G> cavities;
    if constexpr (KnowsContents<Scheme, G>) {
      cavities = scheme_.cavities();
    }
    return [share = (cavities.fraction ? *cavities.fraction : now_.fraction).read(),
            enthalpy = cavities.enthalpy](Place cell) { return enthalpy * share[cell]; };
  }

  const CellField<G>& gas_mass_fraction() const {
    if constexpr (KnowsContents<Scheme, G>) {
      if (const CellField<G>* const own = scheme_.gas_mass_fraction()) {
        return *own;
      }
    }
    return now_.fraction;
  }

  Scheme& started_scheme() const {
    if (!started_) {
      scheme_.start(now_);
      started_ = true;
    }
    return scheme_;
  }

  /// A kernel: the cells per time that the fastest wave in a cell crosses.
  auto wave_rate() const {
    return [metric = grid_.metric(), mixture = mixture_, density = now_.density.read(),
            velocity = velocity_views(), pressure = now_.pressure.read(),
            fraction = now_.fraction.read(), lacking = cavity_energy()](Place cell) {
      const double p = pressure[cell];
      const double enthalpy = mixture.internal_energy(p, fraction[cell]) + p;
      const double sound = std::sqrt(detail::softened(enthalpy, lacking(cell)) /
                                     (mixture.energy_slope(fraction[cell]) * density[cell]));
      double rate = 0;
      for_each_axis<dimension>([&](int axis) {
        // The mean area of the two faces over the volume: more than 1 / width near a centre.
        const double openness = metric.net_outflow(axis, cell, -1, 1) / 2;
        rate = detail::greater(rate, (std::abs(velocity[axis][cell]) + sound) * openness);
      });
      return density[cell] > 0 ? rate : 0;
    };
  }

  auto velocity_views() const {
    return per_axis<dimension>([&](int axis) { return now_.velocity[axis].read(); });
  }

  double fastest_in_cells() const { return maximum(grid_, grid_.interior(), wave_rate()); }

  double with_openings(double rate, double time) const {
    return openings_.any() ? detail::greater(rate, openings_.fastest_rate(now_, time)) : rate;
  }

  double fastest_rate() const {
    if (rate_ == 0) {
      rate_ = with_openings(fastest_in_cells(), time_);
      find_source_limit();
    }
    return rate_;
  }

  void find_source_limit() const {
    if constexpr (HasSources<Scheme, G>) {
      source_limit_ = scheme_.step_limit(now_);
    }
  }

  void sweep_with_retries(Sweep sweep, int halvings);

  std::string describe(Place cell) const {
    return detail::message("cell ", global_index(grid_, cell), " at ", cell_centre(grid_, cell));
  }

  /// All blocks fail together. One that has no such cell gives one outside itself.
  [[noreturn]] void fail(std::string_view cause, Place cell) const {
    if (!grid_.interior().contains(cell.index)) {
      throw SimulationError(
          detail::message(cause, " in another block, in step ", steps_ + 1, " at time ", time_));
    }
    throw SimulationError(detail::message(
        cause, " in ", describe(cell), ", where the density is ", now_.density[cell],
        ", the pressure ", now_.pressure[cell], " and pi ", mixture_.fluid(now_.fraction[cell]).pi,
        ", in step ", steps_ + 1, " at time ", time_));
  }

  G grid_;
  Options options_;
  StiffenedMixture mixture_;
  /// It is started when first needed, after the last change of the initial state.
  mutable Scheme scheme_;
  mutable bool started_ = false;
  /// That of the present state, or zero until it is needed.
  mutable double rate_ = 0;
  mutable StepLimit source_limit_;
  CompressibleFields<G> now_;
  CompressibleFields<G> next_;
  detail::Openings<G> openings_;
  std::optional<std::vector<Shape<dimension>>> undrawn_;
  StageTimer stage_;
  double far_pressure_ = 0;
  double first_rate_ = 0;
  double time_ = 0;
  std::int64_t steps_ = 0;
  std::int64_t retried_sweeps_ = 0;
  bool failed_ = false;
};

template <GridPolicy G, template <class, class> class S, RiemannSolver R>
void CompressibleFlow<G, S, R>::add(const Shape<dimension>& shape, const State& state,
                                    Phase phase) {
  require_unstarted();
  const bool gas = phase == Phase::gas;
  validate(state, gas ? options_.gas : options_.liquid, gas ? "the gas" : "the liquid");
  if (undrawn_) {
    undrawn_->push_back(shape);
    return;
  }
  std::vector<Place> inside;
  for (const Point<dimension>& shift : periodic_shifts(grid_, shape)) {
    for_each_fluid_cell([&](Place cell) {
      const double value = shape(cell_centre(grid_, cell) - shift);
      if (std::isnan(value)) {
        throw InvalidInput(detail::message("a shape's function is NaN in ", describe(cell),
                                           "; it must be a number"));
      }
      if (value < 0) {
        inside.push_back(cell);
      }
    });
  }
  if (!grid_.communicator().any(!inside.empty())) {
    throw InvalidInput(detail::message("the shape holds no cell centre; it must hold one outside ",
                                       "the solids, in the box from ", grid_.origin(), " to ",
                                       grid_.origin() + grid_.size()));
  }
  scheme_.paint(shape, phase);
  change_start([&] {
    for (const Place cell : inside) {
      now_.set(cell, state);
      now_.fraction[cell] = gas ? 1 : 0;
    }
  });
  started_ = false;
}

template <GridPolicy G, template <class, class> class S, RiemannSolver R>
void CompressibleFlow<G, S, R>::advance(double dt) {
  detail::require_positive("the time step", dt);
  if (failed_) {
    throw SimulationError(detail::message("the flow cannot go on after the error at time ", time_));
  }
  // The slack lets a step at a CFL number of exactly 1 pass, whatever its rounding.
  if (dt * fastest_rate() > 1 + 1e-6) {
    throw InvalidInput(detail::message("the time step is ", dt, "; it must be at most ",
                                       1 / fastest_rate(), ", in which a wave crosses a cell"));
  }
  if (dt > (1 + 1e-6) * source_limit_.dt) {
    throw InvalidInput(detail::message("the time step is ", dt, "; it must be at most ",
                                       source_limit_.dt, ", the ", source_limit_.name, " limit"));
  }
  if (steps_ == 0) {
    first_rate_ = fastest_rate();
    const IndexBox<dimension> box = grid_.interior();
    const bool is_last = grid_.communicator().rank() + 1 == grid_.communicator().size();
    far_pressure_ =
        is_last ? now_.pressure[box.cell(box.high - Vec<int, dimension>::filled(1))] : 0;
    grid_.communicator().sum({&far_pressure_, 1});
  }
  failed_ = true;
  if constexpr (HasSources<Scheme, G>) {
    stage_("sources", [&] { started_scheme().begin_step(now_); });
  }
  constexpr std::string_view names[] = {"sweep x", "sweep y", "sweep z"};
  for (int stage = 0; stage < dimension; ++stage) {
    const int axis = steps_ % 2 == 0 ? stage : dimension - 1 - stage;
    stage_(names[axis],
           [&] { sweep_with_retries({axis, dt, options_.order == 2, far_pressure_, time_}, 0); });
  }
  if constexpr (HasSources<Scheme, G>) {
    stage_("sources", [&] {
      if (const FailedCell<dimension> failed = scheme_.end_step(now_, dt, time_)) {
        fail("p + pi does not stay positive at the end of the step", *failed);
      }
    });
  }
  double in_cells = 0;
  stage_("step limit", [&] {
    in_cells = fastest_in_cells();
    rate_ = with_openings(in_cells, time_ + dt);
    find_source_limit();
  });
  if (const double most = 1e8 * first_rate_; in_cells > most) {
    const auto cell = find_cell(grid_.interior(), [&](Place c) { return wave_rate()(c) > most; });
    fail("the time step has collapsed", cell.value_or(-1 * grid_.layout().unit(0)));
  }
  failed_ = false;
  time_ += dt;
  ++steps_;
}

template <GridPolicy G, template <class, class> class S, RiemannSolver R>
void CompressibleFlow<G, S, R>::keep(Archive& archive) {
  if (failed_ && !archive.is_loading()) {
    throw SimulationError("a flow that has failed cannot be saved");
  }
  archive.part("scheme", started_scheme());
  if (archive.changes_grid()) {
    detail::remap_conserved(archive, grid_, mixture_, now_, next_);
  } else {
    archive.part("fluid", now_);
  }
  archive.part("crossings", openings_);
  archive("time", time_);
  archive("steps", steps_);
  archive("retried_sweeps", retried_sweeps_);
  archive("far_pressure", far_pressure_);
  archive("first_rate", first_rate_);
  rate_ = 0;
  failed_ = false;
}

/// The waves of a strong jump outrun those of its two sides, which set the step, and slopes can
/// overshoot near a vacuum. So a sweep that fails is taken at first order, and then in halves.
template <GridPolicy G, template <class, class> class S, RiemannSolver R>
void CompressibleFlow<G, S, R>::sweep_with_retries(Sweep sweep, int halvings) {
  // At most 64 parts, which bounds the cost of a sweep that cannot succeed.
  constexpr int most_halvings = 6;
  openings_.prepare(sweep.axis, sweep.time + sweep.dt / 2);
  const FailedCell<dimension> failed = started_scheme().sweep(now_, next_, sweep, openings_);
  if (!failed) {
    openings_.count(sweep);
    std::swap(now_, next_);
    return;
  }
  if (halvings == most_halvings) {
    fail("the density or p + pi does not stay positive", *failed);
  }
  ++retried_sweeps_;
  if (std::exchange(sweep.second_order, false)) {
    sweep_with_retries(sweep, halvings);
  } else {
    sweep.dt /= 2;
    sweep_with_retries(sweep, halvings + 1);
    sweep.time += sweep.dt;
    sweep_with_retries(sweep, halvings + 1);
  }
}

template <GridPolicy G, template <class, class> class S, RiemannSolver R>
auto CompressibleFlow<G, S, R>::totals() const -> Totals {
  const auto total =
      sum(grid_, grid_.interior(),
          [metric = grid_.metric(), mixture = mixture_, density = now_.density.read(),
           velocity = velocity_views(), pressure = now_.pressure.read(),
           fraction = now_.fraction.read(), by_mass = gas_mass_fraction().read(),
           lacking = cavity_energy()](Place cell) {
            const double by_volume = fraction[cell];
            const double own = by_mass[cell];
            const double gas = by_volume * (1 - by_volume) > 0 ? own : by_volume;
            const double speed_squared = sum_over_axes<dimension>(
                [&](int axis) { return detail::square<double>(velocity[axis][cell]); });
            const double energy = mixture.internal_energy(pressure[cell], by_volume) -
                                  lacking(cell) + density[cell] * speed_squared / 2;
            return metric.volume(cell) * Vec<double, 3>{density[cell], density[cell] * gas,
                                                        density[cell] > 0 ? energy : 0};
          });
  return {total[0], total[1], total[2]};
}

} // namespace meniscus
