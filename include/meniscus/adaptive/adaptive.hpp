#pragma once

// A flow on a grid that adapts. To change the grid it builds the flow anew, and gives it the old
// one's state through `keep`, as a restart does. So no kernel, policy or module knows of it.

#include <meniscus/adaptive/detail/adaptation.hpp>
#include <meniscus/adaptive/detail/remap.hpp>
#include <meniscus/adaptive/detail/surface_needs.hpp>
#include <meniscus/adaptive/detail/survey_flow.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/io/restartable.hpp>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

/// A simulation that is built from its options and a grid of any spacing: `StretchedGrid`,
/// `AxisymmetricGrid` or `LineGrid`.
template <class F>
concept Adaptable =
    Restartable<F> && std::constructible_from<F, typename F::Grid, typename F::Options> &&
    requires(typename F::Grid::Options options) { options.spacing; };

template <Adaptable Flow> class Adaptive {
public:
  using Grid = typename Flow::Grid;
  using Options = typename Flow::Options;
  static constexpr int dimension = Grid::dimension;

  /// `set_up` adds the modules and the initial state. It is called for each new grid, and must do
  /// the same each time.
  [[gnu::cold]] Adaptive(AdaptiveGrid<dimension> grid, Options options,
                         std::function<void(Flow&)> set_up = {})
      : grid_(std::move(grid)), options_(std::move(options)), set_up_(std::move(set_up)),
        adaptation_(first_adaptation(grid_)) {
    start();
  }

  /// The flow on the present grid. It is replaced, with its modules, when the grid changes.
  const Flow& operator*() const { return *flow_; }
  const Flow* operator->() const { return flow_.get(); }

  const Grid& grid() const { return flow_->grid(); }
  double time() const { return flow_->time(); }
  std::int64_t steps() const { return flow_->steps(); }

  /// How often the grid has changed.
  std::int64_t regrids() const { return adaptation_.regrids(); }

  const auto& interface() const
    requires requires(const Flow flow) { flow.interface(); }
  {
    return flow_->interface();
  }

  // The grid changes before a step, so these five may change it.

  StepLimit step_limit() { return adapted().step_limit(); }

  StepLimit step_limit_within([[maybe_unused]] double horizon) {
    if constexpr (shortens_steps) {
      return adapted().step_limit_within(horizon);
    } else {
      return step_limit();
    }
  }

  void advance(double dt) { adapted().advance(dt); }
  void advance() { advance_at_most(step_limit().dt); }

  double advance_at_most(double dt) {
    if constexpr (shortens_steps) {
      return adapted().advance_at_most(dt);
    } else {
      advance(dt);
      return dt;
    }
  }

  /// Those of all grids together, with the stages "survey" and "regrid".
  std::span<const StageTime> stage_times() const {
    all_stages_ = past_stages_;
    add_stages(own_stages_.times(), all_stages_);
    add_stages(flow_->stage_times(), all_stages_);
    return all_stages_;
  }

  void visit_diagnostics(std::invocable<Diagnostic> auto&& visit) const {
    flow_->visit_diagnostics(visit);
    visit(Diagnostic{"cells", static_cast<double>(cell_count(grid())), -1, true});
  }

  void visit_fields(std::invocable<std::string_view, const CellField<Grid>&> auto&& visit) const {
    flow_->visit_fields(visit);
  }

  /// Saves or loads all state. Loading takes the saved grid.
  void keep(Archive& archive) {
    const detail::LatticeFaces faces = adaptation_.faces();
    archive.part("adaptation", adaptation_);
    if (adaptation_.faces() != faces) {
      build_for_loading();
    }
    flow_->keep(archive);
  }

  /// For an archive that must know the grid to read a field: takes the saved grid, and then calls
  /// `load`. If that throws, the flow is as it was.
  [[gnu::cold]] void load_on_saved_grid(Archive& saved, detail::FunctionRef<void()> load) {
    detail::Adaptation next = adaptation_;
    saved.part("adaptation", next);
    replace_flow(std::move(next), [&](detail::Remap& /*old*/) { load(); });
  }

private:
  static constexpr bool shortens_steps = requires(Flow flow) { flow.advance_at_most(1.0); };

  [[gnu::cold]] static detail::Adaptation first_adaptation(const AdaptiveGrid<dimension>& grid) {
    const detail::Lattice lattice(grid);
    detail::require_positive("the tolerance", grid.tolerance);
    detail::require_within("the growth from cell to cell", grid.growth, 1.01, 1.5);
    detail::require_within("the most cells", static_cast<double>(grid.most_cells.value_or(1)), 1,
                           1e18);
    // A staircase must be the same on every grid.
    detail::SurfaceNeeds fixed(lattice);
    for (const Solid<dimension>& solid : grid.solids) {
      fixed.add(solid.shape);
    }
    for (int axis = 0; axis < dimension; ++axis) {
      for (const End end : both_ends) {
        if (grid.sides(axis, end).opening.test) {
          throw InvalidInput(detail::message("the ", Sides::name(axis, end),
                                             " side is open only in part; on ",
                                             "an adaptive grid, cover the rest with a solid"));
        }
        fixed.add_rims<dimension>(grid.sides(axis, end), axis, end);
      }
    }
    const double ranks = grid.processes ? grid.processes->size() : 1;
    const auto blocks = static_cast<int>(std::ceil(std::pow(ranks, 1.0 / dimension)));
    return {lattice, grid.growth, std::max(16, (Grid::thinnest + 1) * blocks),
            fixed.needs(detail::Adaptation::guard)};
  }

  static void add_stages(std::span<const StageTime> stages, std::vector<StageTime>& totals) {
    for (const StageTime& stage : stages) {
      const auto total = std::ranges::find(totals, stage.name, &StageTime::name);
      (total != totals.end() ? *total : totals.emplace_back(stage.name)).seconds += stage.seconds;
    }
  }

  [[gnu::cold]] Grid present_grid() const {
    typename Grid::Options options;
    options.spacing = per_axis<dimension>(
        [&](int axis) { return adaptation_.lattice().spacing(axis, adaptation_.faces()[axis]); });
    options.origin = grid_.origin;
    options.sides = grid_.sides;
    options.processes = grid_.processes;
    if constexpr (requires { options.solids; }) {
      options.solids = grid_.solids;
      if (grid_.geometry != Geometry::planar) {
        throw InvalidInput("the adaptive grid has a geometry; only a LineGrid takes one");
      }
    } else {
      options.geometry = grid_.geometry;
      if (!grid_.solids.empty()) {
        throw InvalidInput("the adaptive grid has solids; a LineGrid takes none");
      }
    }
    return Grid(options);
  }

  /// The old flow goes first, so that both are never in memory.
  [[gnu::cold]] void build() {
    if (flow_) {
      add_stages(flow_->stage_times(), past_stages_);
    }
    flow_.reset();
    flow_ = std::make_unique<Flow>(present_grid(), options_);
  }

  void set_up() { set_up_ ? set_up_(*flow_) : void(); }

  /// Returns the shapes of the initial state, if the flow can leave them out.
  [[gnu::cold]] std::vector<Shape<dimension>> build_for_loading() {
    build();
    const std::function<void()> call = [&] { set_up(); };
    if constexpr (requires { flow_->set_up_for_loading(call); }) {
      return flow_->set_up_for_loading(call);
    } else {
      set_up();
      return {};
    }
  }

  detail::Demand survey() {
    return detail::survey_flow(*flow_, grid_, adaptation_.lattice(), adaptation_.faces());
  }

  /// The initial state is drawn anew on each grid, until it asks for no other.
  [[gnu::cold]] void start() {
    constexpr int most_rounds = 12;
    detail::SurfaceNeeds surfaces(adaptation_.lattice());
    require_room(adaptation_.faces());
    const std::vector<Shape<dimension>> shapes = build_for_loading();
    if constexpr (requires { flow_->interface(); }) {
      // A level set is as thick as a cell's longest side, so it cannot be released.
      if (detail::distance_of<Grid>(flow_->interface()) != nullptr) {
        grid_.released.reset();
      }
    }
    for (const Shape<dimension>& shape : shapes) {
      surfaces.add(shape, grid_.released);
    }
    adaptation_.start(surfaces.needs(2 * detail::Adaptation::guard));
    int round = 0;
    do {
      require_room(adaptation_.faces());
      build();
      set_up();
    } while (++round < most_rounds && adaptation_.revise(survey(), 0));
  }

  Flow& adapted() {
    if (adaptation_.is_due(steps())) {
      adapt();
    }
    return *flow_;
  }

  [[gnu::cold]] void adapt() {
    detail::Adaptation next = adaptation_;
    bool changes = false;
    own_stages_("survey", [&] { changes = next.revise(survey(), steps()); });
    if (!changes) {
      adaptation_ = std::move(next);
      return;
    }
    require_room(next.faces());
    own_stages_("regrid",
                [&] { replace_flow(std::move(next), [&](detail::Remap& old) { load(old); }); });
  }

  void load(detail::Remap& old) {
    old.turn_to(adaptation_.faces(), detail::GridView(grid()));
    flow_->keep(old);
  }

  /// Builds the flow for `next`, and lets `fill` give it a state. If that fails, the old one is
  /// back.
  [[gnu::cold]] void replace_flow(detail::Adaptation next,
                                  detail::FunctionRef<void(detail::Remap&)> fill) {
    detail::Remap old(adaptation_.lattice(), adaptation_.faces(), detail::GridView(grid()));
    flow_->keep(old);
    std::swap(adaptation_, next);
    try {
      build_for_loading();
      fill(old);
    } catch (const std::exception&) {
      std::swap(adaptation_, next);
      build_for_loading();
      load(old);
      throw;
    }
  }

  /// All blocks refuse together.
  [[gnu::cold]] void require_room(const detail::LatticeFaces& faces) const {
    const double cells = detail::cells_of(faces);
    const auto refuse = [&](const std::string& cause) {
      throw GridOutgrown(detail::message("at time ", flow_ ? time() : 0, " the grid needs ", cells,
                                         " cells, ", cause, "; widen the finest cells, raise the ",
                                         "tolerance, or release a far surface"));
    };
    if (grid_.most_cells && cells > static_cast<double>(*grid_.most_cells)) {
      refuse(detail::message("and may have ", *grid_.most_cells));
    }
    // Asking the system costs as much as a step of a small grid.
    if (flow_ && cells > 1e5) {
      const Communicator& blocks = grid().communicator();
      const double present = static_cast<double>(cell_count(grid()));
      const double per_cell =
          detail::clamped(detail::memory_figures().resident * blocks.size() / present,
                          20.0 * sizeof(typename Grid::Scalar), 500.0);
      // The stored state is about half of a flow.
      const double bytes =
          per_cell * (detail::greater(cells - present, 0.0) + present / 2) / blocks.size();
      if (blocks.any(bytes > detail::available_memory(blocks.size_of_node()))) {
        refuse(detail::message("for which each process lacks the memory: about ",
                               std::ceil(bytes / 1e7) / 100, " GB more"));
      }
    }
  }

  AdaptiveGrid<dimension> grid_;
  Options options_;
  std::function<void(Flow&)> set_up_;
  detail::Adaptation adaptation_;
  std::unique_ptr<Flow> flow_;
  StageTimer own_stages_;
  std::vector<StageTime> past_stages_;
  mutable std::vector<StageTime> all_stages_;
};

} // namespace meniscus
