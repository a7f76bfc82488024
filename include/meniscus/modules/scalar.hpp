#pragma once

// A dissolved substance, which the flow carries and which diffuses in each phase. At the interface
// its flux is continuous and its concentration jumps by Henry's law, c_liquid = H c_gas. So with
// the potential p, which is c in the gas and c / H in the liquid, and the capacity C = f + H (1 -
// f),
//
//   d(C p)/dt + div(C p u) = div(C D grad p) + s.
//
// A mixed cell has one potential (Haroun, Legendre and Raynal, Chem. Eng. Sci. 65, 2010). Diffusion
// takes two implicit stages, which are second order and L-stable (Alexander, SIAM J. Numer. Anal.
// 14, 1977).

#include <meniscus/core/detail/user_loop.hpp>
#include <meniscus/modules/detail/phase_transport.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <numbers>
#include <optional>
#include <string>

namespace meniscus {

/// What a side gives a scalar. With neither, nothing diffuses through it, and what flows in is like
/// the fluid inside.
struct ScalarSide {
  /// In the phase that is there.
  std::optional<SpaceTimeValue> concentration{};
  /// Per area and time, inwards.
  std::optional<SpaceTimeValue> flux{};
};

struct ScalarSides {
  ScalarSide left{};
  ScalarSide right{};
  ScalarSide bottom{};
  ScalarSide top{};
  ScalarSide back{};
  ScalarSide front{};

  const ScalarSide& operator()(int axis, End end) const {
    const ScalarSide* const sides[] = {&left, &right, &bottom, &top, &back, &front};
    return *sides[2 * axis + static_cast<int>(end)];
  }
};

struct ScalarOptions {
  std::string name = "scalar";
  /// The concentrations at the start.
  SpaceTimeValue in_liquid{};
  SpaceTimeValue in_gas{};
  double liquid_diffusivity = 0;
  double gas_diffusivity = 0;
  /// The liquid's concentration over the gas's at the interface. A dye that stays in the liquid has
  /// a large one, such as 1e6.
  double henry = 1;
  /// Per volume of that phase and time.
  SpaceTimeValue liquid_source{};
  SpaceTimeValue gas_source{};
  ScalarSides sides{};
};

template <GridPolicy G> class TransportedScalar final : public Module<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  TransportedScalar(const G& grid, ScalarOptions options)
      : Module<G>(options.name), grid_(grid), options_(validated(grid, std::move(options))),
        transport_(grid), fraction_(grid), capacity_(grid), potential_(grid), concentration_(grid),
        columns_{options_.name + "_in_liquid", options_.name + "_in_gas", options_.name + "_out"} {
    for (int side = 0; side < 2 * D; ++side) {
      rule_.set_odd(side / 2, both_ends[side % 2],
                    options_.sides(side / 2, both_ends[side % 2]).concentration.has_value());
    }
  }

  // These are known once the flow has started, as any question to the flow makes it.

  /// The amount per volume of both phases together.
  const CellField<G>& concentration() const { return concentration_; }

  /// What liquid in that cell holds, or would hold.
  double liquid_concentration(Cell<D> cell) const { return options_.henry * potential_[cell]; }
  double gas_concentration(Cell<D> cell) const { return potential_[cell]; }

  double total() const { return amount_in(capacity_); }
  double in_gas() const { return amount_in(fraction_); }
  double in_liquid() const { return total() - in_gas(); }

  /// What has left through the sides since the start.
  double crossed() const { return crossed_; }

  void start(const FlowState<G>& state) override {
    fraction_ = state.fraction;
    find_capacity(capacity_);
    for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
      const Point<D> place = cell_centre(grid_, cell);
      const double f = fraction_[cell];
      const double amount = (1 - f) * options_.in_liquid(place, 0) + f * options_.in_gas(place, 0);
      if (!std::isfinite(amount)) {
        detail::require_finite(
            detail::message("the concentration of ", options_.name, " at ", place), amount);
      }
      potential_[cell] = static_cast<T>(amount / capacity_[cell]);
    });
    has_started_ = true;
    crossed_ = 0;
    range_ = 0;
    accurate_step_ = first_step();
    publish();
  }

  void transport(const FlowState<G>& state) override {
    const double time = state.step.time + state.step.dt / 2;
    fraction_ = state.fraction;
    find_capacity(concentration_);
    const auto entering = [&](std::size_t item) {
      const OpenFace<D>& open = grid_.open_faces()[item];
      const double gas = state.outside[item];
      return Point<2>{gas + options_.henry * (1 - gas),
                      rule_.is_odd(open.axis, open.end)
                          ? side_potential(open.axis, open.end, open.cell, gas, time)
                          : potential_[open.cell]};
    };
    crossed_ += transport_.move(state, entering, concentration_, capacity_, potential_);
    if (is_driven()) {
      diffuse(time, state.step.dt);
    }
    publish();
  }

  StepLimit step_limit(const FlowState<G>& /*state*/) const override {
    return {accurate_step_, "diffusion of a scalar"};
  }

  std::vector<ModuleInput> inputs() const override {
    std::vector<ModuleInput> all{{options_.liquid_source}, {options_.gas_source}};
    for (int side = 0; side < 2 * D; ++side) {
      const ScalarSide& given = options_.sides(side / 2, both_ends[side % 2]);
      all.push_back(
          {given.concentration.value_or(given.flux.value_or(0)), side / 2, both_ends[side % 2]});
    }
    return all;
  }

  void keep(Archive& archive) override {
    archive("fraction", fraction_);
    archive("potential", potential_);
    archive("crossed", crossed_);
    archive("range", range_);
    transport_.keep(archive);
    find_capacity(capacity_);
    publish();
  }

  std::vector<NamedField<G>> fields() const override { return {{options_.name, &concentration_}}; }

  std::vector<Diagnostic> diagnostics() const override {
    return {{columns_[0], in_liquid()}, {columns_[1], in_gas()}, {columns_[2], crossed_}};
  }

private:
  struct Diffusion {
    explicit Diffusion(const G& grid)
        : conductance(grid), diagonal(grid), source(grid), rhs(grid), first(grid), second(grid),
          solver(grid) {}

    FaceField<G> conductance;
    CellField<G> diagonal;
    CellField<G> source;
    CellField<G> rhs;
    /// The changes of the potential up to each stage.
    CellField<G> first;
    CellField<G> second;
    Multigrid<G> solver;
  };

  double amount_in(const CellField<G>& capacity) const {
    if (!has_started_) {
      throw InvalidInput(detail::message("the flow of ", options_.name,
                                         " has not started; run it or ask it something first"));
    }
    return transport_.total(capacity, potential_);
  }

  static ScalarOptions validated(const G& grid, ScalarOptions options) {
    detail::require_non_negative("the liquid's diffusivity", options.liquid_diffusivity);
    detail::require_non_negative("the gas's diffusivity", options.gas_diffusivity);
    detail::require_within("Henry's ratio", options.henry, 1e-9, 1e9);
    for (int side = 0; side < 6; ++side) {
      const ScalarSide& given = options.sides(side / 2, both_ends[side % 2]);
      const bool exists = side < 2 * D && !grid.periodic(side / 2);
      if (int{given.concentration.has_value()} + int{given.flux.has_value()} > int{exists}) {
        throw InvalidInput(detail::message("the ", Sides::name(side / 2, both_ends[side % 2]),
                                           " side gives ", options.name,
                                           " too much; it may give a concentration or a flux, ",
                                           "and neither if it is periodic or the grid lacks it"));
      }
    }
    return options;
  }

  bool is_driven() const {
    bool driven = options_.liquid_diffusivity + options_.gas_diffusivity > 0 ||
                  !options_.liquid_source.is_zero() || !options_.gas_source.is_zero();
    for (int side = 0; side < 2 * D; ++side) {
      driven = driven || options_.sides(side / 2, both_ends[side % 2]).flux;
    }
    return driven;
  }

  /// The time in which a jump of the start spreads over a cell.
  double first_step() const {
    return detail::square(smallest_spacing(grid_)) /
           detail::greater(options_.liquid_diffusivity, options_.gas_diffusivity);
  }

  void find_capacity(CellField<G>& capacity) const {
    for_each(grid_.interior().grown(1),
             [f = fraction_.read(), c = capacity.view(), henry = static_cast<T>(options_.henry)](
                 Cell<D> cell) { c[cell] = f[cell] + henry * (1 - f[cell]); });
  }

  void publish() {
    for_each(grid_.interior(), [in = transport_.fluid(), c = capacity_.read(),
                                p = potential_.read(), out = concentration_.view()](Cell<D> cell) {
      out[cell] = in[cell] * c[cell] * p[cell];
    });
    if (!std::isfinite(total())) {
      throw SimulationError("the concentration of " + options_.name + " is not finite");
    }
  }

  double side_potential(int axis, End end, Cell<D> cell, double gas, double time) const {
    const Point<D> place = on_side(grid_, axis, end, cell_centre(grid_, cell));
    return (*options_.sides(axis, end).concentration)(place, time) /
           (gas > 0.5 ? 1 : options_.henry);
  }

  /// Calls `visit(axis, end, cell, face)` for this block's fluid cells beside the sides.
  void for_each_on_sides(const std::function<void(int, End, Cell<D>, Cell<D>)>& visit) const {
    for (int side = 0; side < 2 * D; ++side) {
      const int axis = side / 2;
      const End end = both_ends[side % 2];
      const int edge = end == End::low ? 0 : grid_.layout().cells()[axis] - 1;
      const int layers = grid_.has_side(axis, end) ? 1 : 0;
      for_each_in_order(grid_.interior().sliced(axis, edge, edge + layers), [&](Cell<D> cell) {
        if (!grid_.solids().contains(cell)) {
          visit(axis, end, cell, end == End::low ? cell : cell + grid_.layout().unit(axis));
        }
      });
    }
  }

  /// The phases lie in series between two centres.
  void find_conductance(FaceField<G>& conductance) const {
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis),
               [unit = grid_.layout().unit(axis), f = fraction_.read(),
                k = conductance[axis].view(),
                liquid = static_cast<T>(options_.henry * options_.liquid_diffusivity),
                gas = static_cast<T>(options_.gas_diffusivity)](Cell<D> face) {
                 const T share = detail::clamped(f[face - unit] + f[face] - T{0.5}, T{0}, T{1});
                 const T resistance = share * liquid + (1 - share) * gas;
                 k[face] = resistance > 0 ? liquid * gas / resistance : (share > 0 ? gas : liquid);
               });
    }
    grid_.solids().fill(conductance, 0);
  }

  void sample_sources(double time, CellField<G>& source) const {
    const SpaceTimeValue& liquid = options_.liquid_source;
    const SpaceTimeValue& gas = options_.gas_source;
    const auto sample = [&](const IndexBox<D>& slab) {
      for_each_in_order(slab, [&](Cell<D> cell) {
        const Point<D> place = cell_centre(grid_, cell);
        const double f = fraction_[cell];
        source[cell] = static_cast<T>(transport_.fluid()[cell] *
                                      ((1 - f) * liquid(place, time) + f * gas(place, time)));
      });
    };
    detail::share_user_calls<D>(grid_.interior(), liquid.is_thread_safe() && gas.is_thread_safe(),
                                sample);
  }

  void diffuse(double time, double dt) {
    constexpr double gamma = 1 - 1 / std::numbers::sqrt2;
    Diffusion& work = diffusion_ ? *diffusion_ : diffusion_.emplace(grid_);
    const auto metric = grid_.metric();
    const double before = total();
    find_conductance(work.conductance);
    // What the sources add, and the limits within which they and the sides leave the potential.
    double added[] = {0, 0};
    double limits[] = {-std::numeric_limits<double>::max(), -std::numeric_limits<double>::max()};
    const auto admit = [&](double potential) {
      limits[0] = detail::greater(limits[0], -potential);
      limits[1] = detail::greater(limits[1], potential);
    };
    sample_sources(time, work.source);
    for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
      added[0] += dt * metric.volume(cell) * work.source[cell];
    });
    for_each_on_sides([&](int axis, End end, Cell<D> cell, Cell<D> face) {
      if (const ScalarSide& side = options_.sides(axis, end); side.flux) {
        const double flow =
            (*side.flux)(face_centre(grid_, axis, face), time) * metric.area(axis, face);
        work.source[cell] += static_cast<T>(flow / metric.volume(cell));
        added[1] += dt * flow;
      } else if (side.concentration) {
        admit(side_potential(axis, end, cell, fraction_[cell], time));
      }
    });
    const auto fill_sides = [&](CellField<G>& field) {
      fill_halo(grid_, field, rule_, [&](int axis, End end, Cell<D> cell) {
        return side_potential(axis, end, cell, fraction_[cell], time);
      });
    };
    fill_sides(potential_);
    const auto p = potential_.view();
    const auto first = work.first.view();
    const auto second = work.second.view();
    const auto rhs = work.rhs.view();
    const auto diagonal = work.diagonal.view();
    for_each_in_order(grid_.interior(), [&, k = work.conductance.read()](Cell<D> c) {
      diagonal[c] = capacity_[c] / static_cast<T>(gamma * dt);
      rhs[c] = diffusion(metric, k, p, c) + work.source[c];
      first[c] = 0;
      if (transport_.fluid()[c] != 0) {
        admit(p[c]);
        admit(p[c] + dt * work.source[c] / capacity_[c]);
      }
    });
    work.solver.prepare(
        {.coefficient = &work.conductance, .diagonal = &work.diagonal, .sides = rule_});
    work.solver.solve(work.first, work.rhs, {.relative = 1e-8});
    for_each(grid_.interior(), [=](Cell<D> c) {
      rhs[c] += T((1 - gamma) / gamma) * diagonal[c] * first[c];
      second[c] = first[c];
    });
    work.solver.solve(work.second, work.rhs, {.relative = 1e-8});
    for_each(grid_.interior(),
             [=](Cell<D> c) { first[c] = p[c] + T(1 - gamma) * first[c] + T(gamma) * second[c]; });
    fill_sides(work.first);
    for_each_on_sides([&](int axis, End end, Cell<D> /*cell*/, Cell<D> face) {
      added[1] += (end == End::low ? -dt : dt) * work.conductance[axis][face] *
                  gradient(metric, first, axis, face) * metric.area(axis, face);
    });
    grid_.communicator().sum(added);
    grid_.communicator().maximum(limits);
    // A scheme of second order overshoots beside a jump, and a solve is not exact.
    const double change =
        sum(grid_, grid_.interior(),
            [=, low = static_cast<T>(-limits[0]), high = static_cast<T>(limits[1])](Cell<D> c) {
              p[c] = detail::clamped(p[c] + second[c], low, high);
              return double{metric.volume(c)} * second[c] * second[c];
            });
    transport_.restore(before + added[0] + added[1], {-limits[0], limits[1]}, capacity_,
                       potential_);
    crossed_ -= added[1];
    // The root mean square of a step's change is at most a twentieth of the potential's range.
    const Point<2> reached = transport_.bounds(potential_);
    range_ = detail::greater(
        range_, detail::greater(reached[1] - reached[0],
                                detail::greater(std::abs(reached[0]), std::abs(reached[1])) / 100));
    accurate_step_ = change > 0
                         ? detail::greater(dt * range_ / (20 * std::sqrt(change / fluid_volume_)),
                                           detail::lesser(first_step(), dt))
                         : std::numeric_limits<double>::infinity();
  }

  G grid_;
  ScalarOptions options_;
  detail::PhaseTransport<G> transport_;
  /// The gas fraction that the capacity belongs to.
  CellField<G> fraction_;
  CellField<G> capacity_;
  CellField<G> potential_;
  /// Within a step it holds the capacity of the step's end.
  CellField<G> concentration_;
  std::optional<Diffusion> diffusion_;
  HaloRule rule_;
  std::string columns_[3];
  double fluid_volume_ = fluid_volume(grid_);
  bool has_started_ = false;
  double crossed_ = 0;
  double range_ = 0;
  double accurate_step_ = 0;
};

} // namespace meniscus
