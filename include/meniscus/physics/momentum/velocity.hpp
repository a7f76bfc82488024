#pragma once

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/stepping.hpp>
#include <meniscus/physics/viscosity/wall_shear.hpp>

#include <cmath>
#include <optional>
#include <utility>

namespace meniscus::detail {

/// The velocity at its two time levels: the transport velocity, which the projection gives in the
/// middle of a step, and its extrapolation to the step's end.
template <GridPolicy G> class Velocity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit Velocity(const G& grid)
      : grid_(grid), transport_(grid), present_(grid),
        inverse_volume_(
            static_cast<T>(static_cast<double>(cell_count(grid)) / fluid_volume(grid))) {
    if (grid.smooth_surface() != nullptr) {
      walls_.emplace(grid);
    }
  }

  const FaceField<G>& transport() const { return transport_; }
  const FaceField<G>& present() const { return present_; }

  /// It is null without smooth solids. Beside those, the two above are fluxes of the staircase.
  const WallShear<G>* walls() const { return walls_ ? &*walls_ : nullptr; }
  const FaceField<G>& at_points() const { return walls_ ? walls_->velocity() : present_; }

  /// What is convected. Beside a wall at rest the flux errs only at third order.
  const FaceField<G>& convected() const {
    return walls_ && grid_.smooth_surface()->slides ? walls_->velocity() : present_;
  }

  /// Where the initial velocity goes, and each next transport velocity is built.
  FaceField<G>& next() { return present_; }

  /// The most cells per time that the present velocity crosses, over all axes.
  double crossing_rate() const { return crossing_rate_; }

  /// The same for the velocity in `next()`, which has its values on all faces of the block.
  [[gnu::cold]] double next_rate() const {
    return maximum(grid_, grid_.interior(),
                   [metric = grid_.metric(), next = present_.read()](Cell<D> cell) {
                     return crossing(metric, next, cell);
                   });
  }

  /// The crossing rate as a root mean square by volume weighs it. Small cells count little there,
  /// so a tolerance must shrink with the cells in which the flow is fast.
  double divergence_scale() const { return divergence_scale_; }

  void start(double time) {
    fill_velocity_halo(grid_, present_, time);
    transport_ = present_;
    follow_walls(time);
    measure();
  }

  /// Sets `next()` to the transport velocity plus `kick` times the acceleration.
  [[gnu::cold]] void predict(const FaceField<G>& acceleration, const Point<D>& gravity,
                             double kick) {
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.interior(), [dt = static_cast<T>(kick), g = static_cast<T>(gravity[axis]),
                                  u = transport_[axis].read(), a = acceleration[axis].read(),
                                  out = present_[axis].view()](Cell<D> face) {
        out[face] = u[face] + dt * (a[face] + g);
      });
    }
  }

  /// Makes `next()` the transport velocity, and extrapolates. A face whose sharp density has jumped
  /// from `previous` has changed phase, and its history is the other fluid's.
  [[gnu::cold]] void accept(const StepTimes& step, const FaceField<G>* density,
                            const FaceField<G>* previous) {
    std::swap(transport_, present_);
    fill_velocity_halo(grid_, transport_, step.time + step.dt / 2);
    for (int axis = 0; axis < D; ++axis) {
      const auto extrapolate = [&](const auto trust) {
        for_each(grid_.layout().faces(axis),
                 [trust, reach = static_cast<T>(step.dt / (2 * step.kick)),
                  now = transport_[axis].read(), u = present_[axis].view()](Cell<D> face) {
                   u[face] = now[face] + trust(face) * reach * (now[face] - u[face]);
                 });
      };
      if (previous != nullptr) {
        extrapolate([a = (*density)[axis].read(), b = (*previous)[axis].read()](Cell<D> face) {
          return lesser(3 * lesser(a[face], b[face]) / greater(a[face], b[face]), T{1});
        });
      } else {
        extrapolate([](Cell<D> /*face*/) { return T{1}; });
      }
    }
    fill_velocity_halo(grid_, present_, step.time + step.dt);
    follow_walls(step.time + step.dt);
    measure();
  }

  /// After loading it needs `resume`.
  void keep(Archive& archive) {
    archive("transport", transport_);
    archive("present", present_);
    archive("divergence_scale", divergence_scale_);
  }

  void resume(double time) {
    follow_walls(time);
    measure();
  }

  /// The index of the cell of this block that the present velocity crosses fastest.
  [[gnu::cold]] Vec<int, D> fastest_cell() const {
    Cell<D> fastest = grid_.layout().cell({});
    const auto rate = [&](Cell<D> cell) { return crossing(grid_.metric(), present_.read(), cell); };
    for_each_in_order(grid_.interior(),
                      [&](Cell<D> cell) { fastest = rate(cell) > rate(fastest) ? cell : fastest; });
    return global_index(grid_, fastest);
  }

private:
  void follow_walls(double time) {
    if (walls_) {
      walls_->update(present_, time);
    }
  }

  static T crossing(const Metric<T, D> auto& metric, const Vec<View<const T, D>, D>& u,
                    Cell<D> cell) {
    return sum_over_axes<D>([&](int a) {
      const T low = std::abs(u[a][cell]);
      const T high = std::abs(u[a][cell + metric.unit(a)]);
      return G::is_uniform ? greater(low, high) * metric.inverse_width(a, cell)
                           : greater(metric.net_outflow(a, cell, -low, 0),
                                     metric.net_outflow(a, cell, 0, high));
    });
  }

  [[gnu::cold]] void measure() {
    const Vec<double, 2> rates = maximum(
        grid_, grid_.interior(),
        [metric = grid_.metric(), inverse = inverse_volume_,
         present = convected().read()](Cell<D> cell) {
          const T rate = crossing(metric, present, cell);
          const T infinity = std::numeric_limits<T>::infinity();
          return Vec<T, 2>{rate < infinity ? rate : infinity,
                           G::is_uniform ? 0 : square(rate) * (metric.volume(cell) * inverse)};
        });
    if (std::isinf(rates[0])) {
      throw SimulationError("the velocity is not finite");
    }
    crossing_rate_ = rates[0];
    divergence_scale_ = G::is_uniform ? rates[0] : std::sqrt(rates[1]);
  }

  G grid_;
  FaceField<G> transport_;
  FaceField<G> present_;
  std::optional<WallShear<G>> walls_;
  /// One over the mean volume of a cell.
  T inverse_volume_;
  double divergence_scale_ = 0;
  double crossing_rate_ = 0;
};

} // namespace meniscus::detail
