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
// So the angle a few cells out and the wall's own fix the mean curvature between them. On both
// kinds of wall, what is lacking of that is added, once physics/wetting/contact_wedges.hpp has
// mended the last cells.
//
// A level set lacks some on any side that it meets at a low angle, since the wall shears its
// profile out of shape. There it gets the force alone.

#include <meniscus/modules/module.hpp>
#include <meniscus/physics/wetting/contact_law.hpp>
#include <meniscus/physics/wetting/line_faces.hpp>

#include <optional>

namespace meniscus::detail {

/// Markers follow the true wall, and do not catch on its steps.
enum class InterfaceKind { markers, fraction, level_set };

template <GridPolicy G> class ContactLines final : public Module<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Survey = ContactSurvey<G>;

public:
  [[gnu::cold]] ContactLines(const G& grid, InterfaceKind kind)
      : Module<G>("contact_lines"), grid_(grid), kind_(kind),
        survey_(grid, [&](int wall) { return acts_on(grid, wall, kind); }), faces_(grid),
        wedges_(grid) {}

  static bool is_needed(const G& grid, InterfaceKind kind) {
    bool any = false;
    for (int wall = 0; wall < 2 * D + std::ssize(grid.solids().all()); ++wall) {
      any = any || acts_on(grid, wall, kind);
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
    survey_.update(state.fraction, &kick.capillarity.indicator);
    faces_.update(survey_, state.fraction, kick.capillarity, kick.inverse_density, kick.buoyancy,
                  state.velocity);
    pulls_.assign(survey_.points().size(), {});
    if (memory_) {
      follow_laws(state, kick.capillarity.sigma);
    }
    mend_wedges(state, kick);
    spread_pulls();
    const double impulse = kick.capillarity.sigma * state.step.kick;
    for (std::size_t number = 0; number < shares_.size(); ++number) {
      const auto& sample = survey_.samples()[number];
      // It fades out with the last of a contact line.
      const double least = 0.1 * grid_.metric().volume(sample.cell) / square(sample.view.width);
      shares_[number] = (1 / greater(shares_[number][0], least)) * shares_[number];
      for (int a = 0; a < D; ++a) {
        const auto& face = faces_.face(number, a);
        if (face.area != 0) {
          const double curvature =
              shares_[number][1] * face.weight + wedges_.belonging()[number] * face.change;
          kick.velocity[a][sample.cell] += static_cast<T>(
              impulse * curvature * face.area * kick.inverse_density[a][sample.cell] /
              face_volume<T>(grid_.metric(), a, sample.cell));
        }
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

  /// Along the wall, towards the gas, per length and surface tension.
  struct Pull {
    double force = 0;
    double change_of_lag = 0;
  };

  enum Sum { gain, lagging, swept, count };

  static bool has_wedges(const G& grid, int wall, InterfaceKind kind) {
    const bool is_smooth = wall >= 2 * D && grid.solids().all()[wall - 2 * D].is_smooth();
    return numbered_wall(grid, wall).hysteresis > 0 ||
           (is_smooth && kind != InterfaceKind::markers);
  }

  static bool lacks_force(const G& grid, int wall, InterfaceKind kind) {
    const Side& side = numbered_wall(grid, wall);
    // From 30 to 150 degrees, a level set's own angle is as good as the apparent one.
    const bool is_low = side.is_wall() && std::abs(std::cos(side.contact_angle)) > 0.87;
    return has_wedges(grid, wall, kind) ||
           (kind == InterfaceKind::level_set && wall < 2 * D && is_low);
  }

  static bool acts_on(const G& grid, int wall, InterfaceKind kind) {
    return numbered_wall(grid, wall).has_moving_angle() || lacks_force(grid, wall, kind);
  }

  void follow_laws(const FlowState<G>& state, double sigma) {
    sums_.assign(pulls_.size(), {});
    for (const auto& [number, point, weight, ahead, aside] : survey_.links()) {
      const auto& [cell, wall, view, area] = survey_.samples()[number];
      const double near = weight * WallBump::beyond(view.distance / view.width);
      const double front = near * std::abs(dot(area, survey_.points()[point].forward));
      sums_[point][gain] += near *
                            (Survey::without_tails(memory_->before[cell]) -
                             Survey::without_tails(state.fraction[cell])) *
                            grid_.metric().volume(cell);
      sums_[point][lagging] += front * memory_->lag[cell];
      sums_[point][swept] += front;
    }
    grid_.communicator().sum(sums_);
    for (int point = 0; point < std::ssize(pulls_); ++point) {
      if (faces_.means(point).front > 0) {
        follow_law(state, sigma, point);
      }
    }
  }

  /// With hysteresis or a dynamic angle, gives a point what its angle adds to the static one.
  void follow_law(const FlowState<G>& state, double sigma, int number) {
    const ContactPoint<D>& point = survey_.points()[number];
    const Side& wall = numbered_wall(grid_, point.wall);
    const auto& sums = sums_[number];
    if (!wall.has_moving_angle() || !(sums[swept] > 0)) {
      return;
    }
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
    const double pull = law(at_rest + before, sums[gain] / (sums[swept] * point.width)) - at_rest;
    pulls_[number] = {pull, pull - before};
  }

  /// Gives the faces their wedges' change, and the points what is then lacking of Young's force.
  void mend_wedges(const FlowState<G>& state, const Kick<G>& kick) {
    targets_.assign(pulls_.size(), {});
    for (int number = 0; const ContactPoint<D>& point : survey_.points()) {
      if (lacks_force(grid_, point.wall, kind_)) {
        targets_[number] =
            wedges_.aim(survey_, number, faces_.means(number),
                        std::cos(point.static_angle) + pulls_[number].force,
                        state.liquid.density / kick.capillarity.sigma, kick.buoyancy);
        targets_[number].is_imposed = has_wedges(grid_, point.wall, kind_);
      }
      ++number;
    }
    const CellField<G>& curvature = kick.capillarity.curvature;
    wedges_.update(survey_, targets_, state.fraction, curvature, kick.buoyancy);
    faces_.take_wedges(survey_, wedges_, state.fraction, curvature);
    for (int point = 0; point < std::ssize(pulls_); ++point) {
      const auto [push, area] = faces_.push(point).values;
      if (const double trust = targets_[point].trust; trust > 0 && area > 0) {
        pulls_[point].force += trust * caught_pull(point, -push / area);
      }
    }
  }

  /// What the steps take from Young's force, if the liquid has that mean curvature near the wall.
  double caught_pull(int number, double curvature) const {
    const ContactPoint<D>& point = survey_.points()[number];
    const ApparentAngle& apparent = survey_.apparent(number);
    const double bend = curvature - apparent.cosine * point.wall_curvature - apparent.hoop;
    // A step's tread is turned from the wall by at most 45 degrees, whose sine is 0.7.
    return clamped(std::cos(point.static_angle) - apparent.cosine +
                       WallBump::level * point.width * bend,
                   -0.7, 0.7);
  }

  /// Sums the points' pulls, as curvatures, for each sample.
  void spread_pulls() {
    shares_.assign(survey_.samples().size(), {});
    for (const auto& link : survey_.links()) {
      const ContactPoint<D>& point = survey_.points()[link.point];
      const Pull& pull = pulls_[link.point];
      const double area = faces_.push(link.point)[1];
      const double curvature =
          area > 0 ? pull.force * survey_.apparent(link.point).length / area : 0;
      shares_[link.sample] = shares_[link.sample] +
                             (link.weight * point.length * targets_[link.point].weight) *
                                 Point<3>{1, clamped(curvature, -1 / point.width, 1 / point.width),
                                          pull.change_of_lag};
    }
  }

  G grid_;
  InterfaceKind kind_;
  Survey survey_;
  LineFaces<G> faces_;
  ContactWedges<G> wedges_;
  std::optional<Memory> memory_;
  std::vector<Vec<double, count>> sums_;
  std::vector<Pull> pulls_;
  std::vector<WedgeTarget> targets_;
  /// For each sample: the points' weight, and their mean curvature and change of lag.
  std::vector<Point<3>> shares_;
};

} // namespace meniscus::detail
