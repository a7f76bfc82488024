#pragma once

#include <meniscus/core/reduce.hpp>
#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/interface.hpp>

#include <cstdint>
#include <functional>
#include <utility>

namespace meniscus {

/// An interface carried by a given velocity, as a simulation that `run` can drive.
template <GridPolicy G, template <class> class InterfaceOf> class PrescribedFlow {
public:
  using Grid = G;
  using Interface = InterfaceOf<G>;
  static_assert(InterfacePolicy<Interface, G>,
                "the second argument of PrescribedFlow must be an interface, such as Mthinc");

  struct Options {
    /// Writes the velocity at a time to the faces.
    std::function<void(double, FaceField<G>&)> velocity;
    /// The fluid should cross at most half a cell in this time.
    double max_step = 0;
    typename Interface::Options interface{};
  };

  PrescribedFlow(const G& grid, Options options)
      : grid_(grid), options_(std::move(options)), interface_(grid, options_.interface),
        velocity_(grid) {
    detail::require_positive("the longest step", options_.max_step);
    if (!options_.velocity) {
      throw InvalidInput(
          "the velocity is empty; it must be a function of the time and a face field");
    }
  }

  const G& grid() const { return grid_; }
  Interface& interface() { return interface_; }
  const Interface& interface() const { return interface_; }
  auto fraction() const { return interface_.fraction().array(); }
  double time() const { return time_; }
  std::int64_t steps() const { return steps_; }
  std::span<const StageTime> stage_times() const { return stage_.times(); }
  StepLimit step_limit() const { return {options_.max_step, "max_step"}; }

  void advance(double dt) {
    detail::require_positive("the time step", dt);
    stage_("velocity", [&] {
      options_.velocity(time_ + dt / 2, velocity_);
      grid_.solids().fill(velocity_, 0);
      fill_velocity_halo(grid_, velocity_, time_ + dt / 2);
    });
    stage_("interface", [&] { interface_.advect(velocity_, dt, 0); });
    time_ += dt;
    ++steps_;
  }

  void keep(Archive& archive) {
    archive("time", time_);
    archive("steps", steps_);
    archive.part("interface", interface_);
  }

  double volume() const {
    return sum(grid_, grid_.interior(),
               [f = interface_.fraction().read(), metric = grid_.metric()](
                   Cell<G::dimension> cell) { return double{f[cell]} * metric.volume(cell); });
  }

  void visit_diagnostics(std::invocable<Diagnostic> auto&& visit) const {
    visit(Diagnostic{"volume", volume()});
  }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& visit) const {
    visit("fraction", interface_.fraction());
  }

private:
  G grid_;
  Options options_;
  Interface interface_;
  FaceField<G> velocity_;
  StageTimer stage_;
  double time_ = 0;
  std::int64_t steps_ = 0;
};

} // namespace meniscus
