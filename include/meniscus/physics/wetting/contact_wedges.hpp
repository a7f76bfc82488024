#pragma once

// The interface in the last cells before a wall. On a smooth solid a fraction has the shape of the
// staircase there, and a pinned line has not the angle that the interface imposes. No curvature
// that is found from it could then be uniform, and the drop would never rest. So those cells take
// the curvature of the interface further out, and are only kept near the wedge that they should
// form: the arc that leaves the outer part at its apparent angle, and meets the true wall at the
// contact angle. Along an arc the cosine of the angle is linear in the distance from the wall.

#include <meniscus/interface/interface.hpp>
#include <meniscus/physics/wetting/contact_survey.hpp>

#include <cmath>
#include <span>
#include <vector>

namespace meniscus::detail {

/// What is asked of the wedge at a contact point.
struct WedgeTarget {
  double wall_cosine = 0;
  /// That of the interface further out, with the part that holds its weight.
  double curvature = 0;
  /// From 0 to 1.
  double trust = 0;
  /// The point's weight among its neighbours. A scrap on the wall has little, so that it does not
  /// weaken the force on the line that left it there.
  double weight = 1;
  /// Else the last cells keep their own curvature.
  bool is_imposed = true;
};

/// What the faces round a contact point show.
struct WedgeFaces {
  /// The area below the bump that faces the gas.
  double front;
  double speed_squared;
  /// In the bump: the area, its mean curvature, and what the weight takes from that.
  double outer_area;
  double curvature;
  double head;
};

template <GridPolicy G> class ContactWedges {
  static constexpr int D = G::dimension;
  using Survey = ContactSurvey<G>;

public:
  [[gnu::cold]] explicit ContactWedges(const G& grid) : grid_(grid), change_(grid) {}

  /// What to add to each cell's curvature, with a layer of halo.
  const CellField<G>& change() const { return change_; }

  /// For each sample, from 1 on a wedge to 0 on another interface near it, such as a scrap.
  std::span<const double> belonging() const { return belonging_; }

  /// It is trusted as far as the interface at the point is one slow and resolved wedge. Elsewhere
  /// the errors of its apparent angle would do work. `inertia` is the liquid's density over the
  /// surface tension.
  WedgeTarget aim(const Survey& survey, int number, const WedgeFaces& faces, double wall_cosine,
                  double inertia, const Buoyancy<G>* buoyancy) const {
    constexpr double least_weight = 0.1;
    if (faces.front <= 0 || faces.outer_area <= 0) {
      return {.weight = least_weight};
    }
    const ContactPoint<D>& point = survey.points()[number];
    const ApparentAngle& apparent = survey.apparent(number);
    const double height = WallBump::level * point.width;
    // A ripple on a film has the profile's tail on the wall, but no front there.
    const double meets_wall = ramp(faces.front / (height * survey.full_length(number)), 0.5, 0.75);
    // A low drop does not reach the bump, and a rim has both of its sides in it.
    const double has_angle =
        ramp(apparent.length * height / faces.front, 0.4, 0.7) * ramp(apparent.flatness, 0.6, 0.85);
    // The radii of the interface and of the wall must be well above the bump's height.
    const double bend = point.width * (std::abs(faces.curvature) + std::abs(point.wall_curvature)) /
                        curved_directions(grid_);
    // A fast line does not catch.
    const double weber = inertia * faces.speed_squared * point.width;
    // A meniscus under two cells wide is no arc up to the bump, and the pool's weight levels it.
    const double bond = buoyancy != nullptr
                            ? std::abs(buoyancy->per_tension()) *
                                  norm(buoyancy->gravity(point.place)) * square(point.width)
                            : 0;
    return {.wall_cosine = wall_cosine,
            .curvature = faces.curvature + faces.head,
            .trust = meets_wall * has_angle * ramp(bend, 0.3, 0.2) * ramp(weber, 0.12, 0.03) *
                     ramp(bond, 0.6, 0.2),
            .weight = greater(meets_wall, least_weight)};
  }

  /// There is a target for each of the survey's points.
  [[gnu::cold]] void update(const Survey& survey, std::span<const WedgeTarget> targets,
                            const CellField<G>& fraction, const CellField<G>& curvature,
                            const Buoyancy<G>* buoyancy) {
    for (const Cell<D> cell : changed_) {
      change_[cell] = 0;
    }
    changed_.clear();
    belonging_.assign(survey.samples().size(), 1);
    for (std::span links = survey.links(); !links.empty();) {
      const int number = links.front().sample;
      const auto count =
          std::ranges::find_if(links, [=](const auto& link) { return link.sample != number; }) -
          links.begin();
      const auto& [cell, wall, view, area] = survey.samples()[number];
      const Wedge wedge = mean_wedge(survey, targets, links.first(count));
      const bool is_imposed = targets[links.front().point].is_imposed;
      links = links.subspan(count);
      // A profile reaches no further than that.
      const double near = ramp(std::abs(wedge.distance) / view.width, 3.5, 2.5);
      belonging_[number] -= wedge.trust * (1 - near);
      if (const double part = share(wedge, view);
          is_imposed && part > 0 && !std::isnan(curvature[cell])) {
        const double head = buoyancy != nullptr ? buoyancy->head(cell) : 0;
        const double pull = restoring(lag(fraction, cell, wedge) / view.width) / view.width;
        change_[cell] = static_cast<typename G::Scalar>(
            part * (wedge.curvature - head + pull - curvature[cell]));
        changed_.push_back(cell);
      }
    }
    fill_halo(grid_, change_, {.width = 1});
  }

private:
  /// A wedge as a plane near a cell.
  struct Wedge {
    /// Of the cell's centre, positive in the gas.
    double distance = 0;
    Point<D> normal{};
    double curvature = 0;
    double trust = 0;
  };

  /// Over the `links` of one sample.
  static Wedge mean_wedge(const Survey& survey, std::span<const WedgeTarget> targets,
                          std::span<const typename Survey::Link> links) {
    const WallView<D>& view = survey.samples()[links.front().sample].view;
    Wedge sums;
    double all = 0;
    for (const auto& link : links) {
      const ContactPoint<D>& point = survey.points()[link.point];
      const ApparentAngle& apparent = survey.apparent(link.point);
      const WedgeTarget& target = targets[link.point];
      all += link.weight * point.length * target.weight;
      const double weight = link.weight * point.length * target.weight * target.trust;
      if (weight == 0) {
        continue;
      }
      // Above its top the arc goes on at the least angle that a wall may have, less a margin.
      const double cosine = clamped(target.wall_cosine + (apparent.cosine - target.wall_cosine) *
                                                             view.distance / apparent.height,
                                    -0.995, 0.995);
      const double sine = std::sqrt(1 - cosine * cosine);
      // The chord of an arc has the mean of its ends' angles.
      const double run =
          (apparent.height - view.distance) * (cosine + apparent.cosine) / (sine + apparent.sine);
      // The line at this height is parallel to the surveyed one, and a curved wall's normals fan.
      const double sag = apparent.hoop * square(link.aside) /
                         (2 * greater(apparent.sine + run * apparent.hoop, 0.3 * apparent.sine));
      const double fan =
          (dot(view.normal, point.forward) - apparent.tilt) * (view.distance + apparent.height) / 2;
      sums.distance += weight * sine * (link.ahead - apparent.ahead + sag + fan - run);
      sums.normal = sums.normal + weight * (sine * point.forward + cosine * view.normal);
      sums.curvature += weight * target.curvature;
      sums.trust += weight;
    }
    return sums.trust > 0 ? Wedge{sums.distance / sums.trust, (1 / norm(sums.normal)) * sums.normal,
                                  sums.curvature / sums.trust, sums.trust / all}
                          : Wedge{};
  }

  /// The curvature of an interface sees the staircase from about two cells above the wall.
  static double share(const Wedge& wedge, const WallView<D>& view) {
    const double beside = clamped(wedge.distance / view.width, -2.0, 2.0);
    const double height = view.distance / view.width - beside * dot(wedge.normal, view.normal);
    return wedge.trust * ramp(height, 2.6, 1.4);
  }

  /// In cells. The staircase leaves the tip about this much off the wedge, and a force that never
  /// ended there would stir it. A stiffer one would set a thin wedge fluttering.
  static double restoring(double lag) {
    constexpr double play = 0.4;
    constexpr double stiffness = 0.3;
    return stiffness * clamped(lag - clamped(lag, -play, play), -0.5, 0.5);
  }

  /// How far the interface lies on the liquid's side of the wedge, in the cell's column. All cells
  /// of a column so get one force, however wide the profile is.
  double lag(const CellField<G>& f, Cell<D> cell, const Wedge& wedge) const {
    const int axis = steepest(wedge.normal);
    const bool gas = f[cell] > 0.5;
    const int way = (wedge.normal[axis] > 0) == gas ? -1 : 1;
    const Cell<D> step = way * grid_.layout().unit(axis);
    double distance = wedge.distance;
    for (int k = 0; k < halo_width && !is_blocked(grid_, axis, cell + step); ++k) {
      const Cell<D> next = cell + step;
      const double rise =
          way * wedge.normal[axis] / grid_.metric().inverse_distance(axis, way > 0 ? next : cell);
      if ((f[next] > 0.5) != gas) {
        return -(distance + rise * (f[cell] - 0.5) / (f[cell] - f[next]));
      }
      distance += rise;
      cell = next;
    }
    // The interface lies beyond the column's end.
    return gas ? greater(-distance, 0.0) : lesser(-distance, 0.0);
  }

  G grid_;
  CellField<G> change_;
  std::vector<Cell<D>> changed_;
  std::vector<double> belonging_;
};

} // namespace meniscus::detail
