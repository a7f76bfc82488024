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

#include <meniscus/interface/common/face_curvature.hpp>
#include <meniscus/modules/module.hpp>
#include <meniscus/physics/wetting/contact_law.hpp>
#include <meniscus/physics/wetting/contact_wedges.hpp>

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
        survey_(grid, [&](int wall) { return acts_on(grid, wall, has_markers); }), wedges_(grid) {}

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
    survey_.update(state.fraction, &kick.capillarity.indicator);
    find_faces(state, kick);
    sum_round_points(state);
    pulls_.assign(sums_.size(), {});
    targets_.assign(sums_.size(), {});
    for (int point = 0; point < std::ssize(sums_); ++point) {
      if (sums_[point][length] > 0) {
        follow_law(state, kick.capillarity.sigma, point);
        aim_wedge(state, kick.capillarity.sigma, point);
      }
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
        const Face& face = faces_[number][a];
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

  /// A sample's low face, with the indicator's jump times the area.
  struct Face {
    double area = 0;
    double curvature = 0;
    /// Of the interface above the wall, in cells.
    double height = 0;
    /// What the curvature would be without its weight, less what it is.
    double head = 0;
    /// What a wedge adds to the curvature.
    double change = 0;
    /// Its part in the force on the line.
    double weight = 0;
  };

  /// Along the wall, towards the gas, per length and surface tension.
  struct Pull {
    double force = 0;
    double change_of_lag = 0;
  };

  enum Sum { length, gain, lagging, swept, energy, size, outer, outer_head, outer_size, count };

  static bool has_wedges(const G& grid, int wall, bool has_markers) {
    const bool is_smooth = wall >= 2 * D && grid.solids().all()[wall - 2 * D].is_smooth();
    return numbered_wall(grid, wall).hysteresis > 0 || (is_smooth && !has_markers);
  }

  static bool acts_on(const G& grid, int wall, bool has_markers) {
    return numbered_wall(grid, wall).has_moving_angle() || has_wedges(grid, wall, has_markers);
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
                               height / view.width};
          faces_[number][a].weight = WallBump::beyond(height / view.width);
          if (const Buoyancy<G>* buoyancy = kick.buoyancy) {
            faces_[number][a].head =
                buoyancy->per_tension() *
                at_interface(f, curvature.read(), buoyancy->potential().read(), cell, unit);
          }
        }
      }
      ++number;
    }
  }

  void sum_round_points(const FlowState<G>& state) {
    sums_.assign(survey_.points().size(), {});
    for (const auto& [number, point, weight, ahead, aside] : survey_.links()) {
      const auto& [cell, wall, view, area] = survey_.samples()[number];
      const Point<D>& forward = survey_.points()[point].forward;
      auto& sums = sums_[point];
      for (int a = 0; a < D; ++a) {
        const Face& face = faces_[number][a];
        sums[length] += weight * face.weight * face.area * forward[a];
        sums[energy] += weight * std::abs(face.area) * square(state.velocity[a][cell]);
        sums[size] += weight * std::abs(face.area);
        const double out = weight * std::abs(face.area) * WallBump::at(face.height);
        sums[outer] += out * face.curvature;
        sums[outer_head] += out * face.head;
        sums[outer_size] += out;
      }
      if (memory_) {
        const double near = weight * WallBump::beyond(view.distance / view.width);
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

  void aim_wedge(const FlowState<G>& state, double sigma, int number) {
    const ContactPoint<D>& point = survey_.points()[number];
    const auto& sums = sums_[number];
    if (!has_wedges(grid_, point.wall, has_markers_) || !(sums[outer_size] > 0)) {
      return;
    }
    const double directions = D == 3 || grid_.geometry(0) != Geometry::planar ? 2 : 1;
    const double radius = directions * sums[outer_size] / (std::abs(sums[outer]) + 1e-300);
    const double reached = survey_.apparent(number).length * WallBump::level * point.width;
    // A film, or a drop that is lower than the bump, has no apparent angle.
    const double resolved =
        ramp(reached / sums[length], 0.4, 0.7) * ramp(radius / point.width, 3.3, 5);
    // A fast line does not catch, and there the estimate's errors would do work.
    const double weber = state.liquid.density * sums[energy] / sums[size] * point.width / sigma;
    targets_[number] = {.wall_cosine = std::cos(point.static_angle) + pulls_[number].force,
                        .curvature = (sums[outer] + sums[outer_head]) / sums[outer_size],
                        .trust = resolved * ramp(weber, 0.12, 0.03)};
  }

  /// Gives the faces their wedges' change, and the points what is then lacking of Young's force.
  void mend_wedges(const FlowState<G>& state, const Kick<G>& kick) {
    const CellField<G>& curvature = kick.capillarity.curvature;
    wedges_.update(survey_, targets_, state.fraction, curvature, kick.buoyancy);
    for (std::size_t number = 0; number < faces_.size(); ++number) {
      for (int a = 0; a < D; ++a) {
        Face& face = faces_[number][a];
        face.weight *= wedges_.belonging()[number];
        face.change =
            face.area == 0
                ? 0
                : at_interface(state.fraction.read(), curvature.read(), wedges_.change().read(),
                               survey_.samples()[number].cell, grid_.layout().unit(a));
      }
    }
    pushes_.assign(sums_.size(), {});
    for (const auto& link : survey_.links()) {
      for (int a = 0; a < D; ++a) {
        const Face& face = faces_[link.sample][a];
        pushes_[link.point] = pushes_[link.point] + link.weight * face.weight * face.area *
                                                        survey_.points()[link.point].forward[a] *
                                                        Point<2>{face.curvature + face.change, 1};
      }
    }
    grid_.communicator().sum(pushes_);
    for (int point = 0; point < std::ssize(sums_); ++point) {
      if (const auto [push, area] = pushes_[point].values; area > 0) {
        const double trust = targets_[point].trust;
        pulls_[point].force += trust > 0 ? trust * caught_pull(point, -push / area) : 0;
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
      const double area = pushes_[link.point][1];
      const double curvature =
          area > 0 ? pull.force * survey_.apparent(link.point).length / area : 0;
      shares_[link.sample] = shares_[link.sample] +
                             (link.weight * point.length) *
                                 Point<3>{1, clamped(curvature, -1 / point.width, 1 / point.width),
                                          pull.change_of_lag};
    }
  }

  G grid_;
  bool has_markers_;
  Survey survey_;
  ContactWedges<G> wedges_;
  std::optional<Memory> memory_;
  std::vector<Vec<Face, D>> faces_;
  std::vector<Vec<double, count>> sums_;
  std::vector<Pull> pulls_;
  std::vector<WedgeTarget> targets_;
  /// For each point, the integrals over the area that faces the gas: of the curvature, and of 1.
  std::vector<Point<2>> pushes_;
  /// For each sample: the points' weight, and their mean curvature and change of lag.
  std::vector<Point<3>> shares_;
};

} // namespace meniscus::detail
