#pragma once

// The part of Young's force that an interface does not find by itself, spread over the cells near
// the contact line.
//
// With hysteresis or a dynamic angle, it is what the law's angle adds to the static one.
//
// On the staircase of a smooth solid, a fraction's curvature pushes on shut faces too, so its line
// would catch on the steps. But at the distance d from the wall, with the angle t, the liquid has
// the curvature
//
//   d(cos t)/dd + cos t (the wall's curvature) + sin t (the contact line's).
//
// So the angle a few cells out and the wall's own fix the mean curvature between them. What is
// lacking of that is added, less the error of this estimate: within that the drop may come to rest.

#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/modules/module.hpp>
#include <meniscus/physics/wetting/contact_law.hpp>
#include <meniscus/physics/wetting/contact_survey.hpp>

#include <optional>

namespace meniscus::detail {

template <GridPolicy G> class ContactLines final : public Module<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Survey = ContactSurvey<G>;

public:
  /// Markers follow the true wall, and do not catch on its steps.
  [[gnu::cold]] ContactLines(const G& grid, bool has_markers)
      : Module<G>("contact_lines"), grid_(grid), has_markers_(has_markers),
        survey_(grid, [&](int wall) { return acts_on(grid, wall, has_markers); }) {}

  static bool is_needed(const G& grid, bool has_markers) {
    bool any = false;
    for (int wall = 0; wall < 2 * D + std::ssize(grid.solids().all()); ++wall) {
      any = any || acts_on(grid, wall, has_markers);
    }
    return any;
  }

  /// The cosine of the angle less that of the static one, round each contact line. It may be null.
  const CellField<G>* lag() const { return memory_ ? &memory_->lag : nullptr; }

  [[gnu::cold]] void start(const FlowState<G>& state) override {
    for (int wall = 0; wall < 2 * D + std::ssize(grid_.solids().all()); ++wall) {
      if (numbered_wall(grid_, wall).has_moving_angle()) {
        memory_.emplace(Memory{state.fraction, state.fraction, CellField<G>(grid_)});
      }
    }
  }

  [[gnu::cold]] void kick(const FlowState<G>& state, const Kick<G>& kick) override {
    if (memory_) {
      memory_->now = state.fraction;
    }
    shares_.clear();
    if (kick.capillarity.sigma == 0) {
      return;
    }
    survey_.update(state.fraction);
    find_faces(state, kick);
    sum_round_points(state);
    shares_.assign(survey_.samples().size(), {});
    for (int point = 0; point < std::ssize(sums_); ++point) {
      settle(state, kick.capillarity.sigma, point);
    }
    for (const auto& [sample, point, weight] : survey_.links()) {
      shares_[sample] = shares_[sample] + (weight * survey_.points()[point].length) *
                                              Point<3>{1, sums_[point][0], sums_[point][1]};
    }
    const double impulse = kick.capillarity.sigma * state.step.kick;
    for (std::size_t number = 0; number < shares_.size(); ++number) {
      const auto& sample = survey_.samples()[number];
      // It fades out with the last of a contact line.
      const double least = 0.1 * grid_.metric().volume(sample.cell) / square(sample.view.width);
      shares_[number] = (1 / greater(shares_[number][0], least)) * shares_[number];
      for (int a = 0; a < D; ++a) {
        const Face& face = faces_[number][a];
        kick.velocity[a][sample.cell] +=
            static_cast<T>(face.area == 0 ? 0
                                          : impulse * shares_[number][1] * face.weight * face.area *
                                                kick.inverse_density[a][sample.cell] /
                                                face_volume<T>(grid_.metric(), a, sample.cell));
      }
    }
  }

  [[gnu::cold]] void transport(const FlowState<G>& state) override {
    if (memory_) {
      memory_->last_step = state.step.dt;
      std::swap(memory_->before, memory_->now);
      for (std::size_t number = 0; number < shares_.size(); ++number) {
        shares_[number][2] += shares_[number][0] * memory_->lag[survey_.samples()[number].cell];
      }
      memory_->lag.fill(0);
      for (std::size_t number = 0; number < shares_.size(); ++number) {
        memory_->lag[survey_.samples()[number].cell] = static_cast<T>(shares_[number][2]);
      }
    }
  }

  void keep(Archive& archive) override {
    if (memory_) {
      archive("before", memory_->before);
      archive("lag", memory_->lag);
      archive("last_step", memory_->last_step);
    }
  }

private:
  struct Memory {
    /// The fraction at the start of the last step, and of this one.
    CellField<G> before;
    CellField<G> now;
    CellField<G> lag;
    double last_step = 0;
  };

  /// A sample's low face, with the indicator's jump times the area.
  struct Face {
    double area = 0;
    double curvature = 0;
    double weight = 0;
  };

  enum Sum { force, length, gain, lagging, swept, energy, size, count };

  static bool is_stepped(const G& grid, int wall, bool has_markers) {
    return wall >= 2 * D && grid.solids().all()[wall - 2 * D].is_smooth() && !has_markers;
  }

  static bool acts_on(const G& grid, int wall, bool has_markers) {
    return numbered_wall(grid, wall).has_moving_angle() || is_stepped(grid, wall, has_markers);
  }

  void find_faces(const FlowState<G>& state, const Kick<G>& kick) {
    const auto& [sigma, indicator, curvature] = kick.capillarity;
    const auto f = state.fraction.read();
    faces_.assign(survey_.samples().size(), {});
    for (std::size_t number = 0; const auto& [cell, wall, view, area] : survey_.samples()) {
      for (int a = 0; a < D; ++a) {
        const Cell<D> unit = grid_.layout().unit(a);
        const double jump = indicator[cell] - indicator[cell - unit];
        if (jump != 0 && kick.inverse_density[a][cell] > 0 &&
            free_faces(grid_, a).contains(cell.index)) {
          // The weight belongs to the interface, so that the faces across it get nearly the same.
          const double beside =
              (0.5 - at_face(f, cell, unit)) / (norm(area) + 1e-300) * grid_.metric().volume(cell);
          const double height = view.distance - view.normal[a] * grid_.metric().width(a, cell) / 2 +
                                clamped(beside / view.width, -1.0, 1.0) * view.width *
                                    dot(area, view.normal) / (norm(area) + 1e-300);
          faces_[number][a] = {jump * grid_.metric().area(a, cell),
                               face_curvature(f, curvature.read(), cell, unit),
                               Survey::beyond(height / view.width)};
        }
      }
      ++number;
    }
  }

  void sum_round_points(const FlowState<G>& state) {
    sums_.assign(survey_.points().size(), {});
    for (const auto& [number, point, weight] : survey_.links()) {
      const auto& [cell, wall, view, area] = survey_.samples()[number];
      const Point<D>& forward = survey_.points()[point].forward;
      auto& sums = sums_[point];
      for (int a = 0; a < D; ++a) {
        const Face& face = faces_[number][a];
        const double part = weight * face.weight * face.area * forward[a];
        sums[force] += part * face.curvature;
        sums[length] += part;
        sums[energy] += weight * std::abs(face.area) * square(state.velocity[a][cell]);
        sums[size] += weight * std::abs(face.area);
      }
      if (memory_) {
        const double near = weight * Survey::beyond(view.distance / view.width);
        sums[gain] += near *
                      (Survey::without_tails(memory_->before[cell]) -
                       Survey::without_tails(state.fraction[cell])) *
                      grid_.metric().volume(cell);
        sums[lagging] += near * std::abs(dot(area, forward)) * memory_->lag[cell];
        sums[swept] += near * std::abs(dot(area, forward));
      }
    }
    grid_.communicator().sum(sums_);
  }

  /// Replaces a point's first two sums by the curvature to add, and by the change of its lag.
  void settle(const FlowState<G>& state, double sigma, int number) {
    const ContactPoint<D>& point = survey_.points()[number];
    const Side& wall = numbered_wall(grid_, point.wall);
    const auto sums = std::exchange(sums_[number], {});
    if (!(sums[length] > 0)) {
      return;
    }
    // The force along the wall, towards the gas, per length and surface tension.
    double pull = 0;
    if (wall.has_moving_angle() && sums[swept] > 0) {
      const double logarithm = wall.microscopic_length > 0
                                   ? greater(std::log(point.width / wall.microscopic_length), 0.0)
                                   : 0;
      const double friction =
          9 * state.liquid.viscosity(state.ambient_temperature) * logarithm / sigma;
      const ContactLaw law{point.static_angle - wall.hysteresis / 2,
                           point.static_angle + wall.hysteresis / 2,
                           friction > 0 ? memory_->last_step / (friction * point.width) : HUGE_VAL};
      const double before = sums[lagging] / sums[swept];
      const double at_rest = std::cos(point.static_angle);
      pull = law(at_rest + before, sums[gain] / (sums[swept] * point.width)) - at_rest;
      sums_[number][1] = pull - before;
    }
    const double height = Survey::level * point.width;
    if (is_stepped(grid_, point.wall, has_markers_)) {
      const double curvature = -sums[force] / sums[length];
      // A film, or a drop that is lower than the zone, has no apparent angle.
      const double resolved = ramp(survey_.length(number) * height / sums[length], 0.4, 0.7) *
                              ramp(std::abs(curvature) * point.width, 0.4, 0.25);
      // A fast line does not catch, and there the estimate's errors would do work.
      const double weber = state.liquid.density * sums[energy] / sums[size] * point.width / sigma;
      pull += resolved * ramp(weber, 4e-3, 1e-3) * caught_pull(number, curvature);
    }
    sums_[number][0] =
        clamped(pull * survey_.length(number) / sums[length], -1 / point.width, 1 / point.width);
  }

  /// What the steps take from Young's force, if the liquid has that mean curvature near the wall.
  double caught_pull(int number, double curvature) const {
    const ContactPoint<D>& point = survey_.points()[number];
    const double cosine = survey_.cosine(number);
    const double sine = std::sqrt(1 - cosine * cosine);
    const double bend =
        curvature - cosine * point.wall_curvature - sine * survey_.line_curvature(number);
    const double pull =
        std::cos(point.static_angle) - (cosine - Survey::level * point.width * bend);
    // About a degree on a straight interface, and of second order on a curved one.
    const double error = 0.015 * sine * sine + 3 * square(point.width * bend);
    // Hysteresis holds the line against as much, and the two are not to add up.
    const double slack =
        greater(error - sine * numbered_wall(grid_, point.wall).hysteresis / 2, 0.0);
    // A step's tread is turned from the wall by at most 45 degrees, whose sine is 0.7.
    return clamped(pull - clamped(pull, -slack, slack), -0.7, 0.7);
  }

  G grid_;
  bool has_markers_;
  Survey survey_;
  std::optional<Memory> memory_;
  std::vector<Vec<Face, D>> faces_;
  std::vector<Vec<double, count>> sums_;
  /// For each sample: the points' weight, and their mean curvature and change of lag.
  std::vector<Point<3>> shares_;
};

} // namespace meniscus::detail
