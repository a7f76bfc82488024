#pragma once

// Finds the contact lines in a fraction, and their apparent angles.

#include <meniscus/physics/wetting/apparent_angle.hpp>
#include <meniscus/physics/wetting/wall_zone.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

namespace meniscus::detail {

/// A cell on a contact line. The line's other cells nearby have nearly the same averages.
template <int D> struct ContactPoint {
  Point<D> place;
  Point<D> normal;
  /// Along the wall, towards the gas.
  Point<D> forward;
  /// The length of line that it stands for.
  double length;
  double width;
  double wall_curvature;
  double static_angle;
  int wall;
};

template <GridPolicy G> class ContactSurvey {
  static constexpr int D = G::dimension;

public:
  /// A cell near a wall in which the fraction changes.
  struct Sample {
    Cell<D> cell;
    int wall;
    WallView<D> view;
    /// The fraction's gradient times the volume.
    Point<D> area;
  };

  /// The weight of a sample in a point's averages.
  struct Link {
    int sample;
    int point;
    double weight;
    /// From the point to the sample's foot on the wall: towards the gas, and along the line.
    double ahead;
    double aside;
  };

  [[gnu::cold]] ContactSurvey(const G& grid, const FunctionRef<bool(int)>& wanted)
      : grid_(grid), zone_(grid, static_cast<int>(WallBump::level + WallBump::spread + 2), wanted) {
  }

  /// A receding line leaves a trace of the profile on the wall, which would pass for a lower angle
  /// and drive the drop on.
  static double without_tails(double fraction) { return ramp(fraction, 1.0 / 6, 5.0 / 6); }

  /// The length of the line in a sample, times its direction towards the gas.
  static Point<D> line_in(const Sample& sample) {
    const auto& [cell, wall, view, area] = sample;
    return (WallBump::at(view.distance / view.width) / view.width) *
           (area - dot(area, view.normal) * view.normal);
  }

  /// The points of all blocks, and the samples of this one.
  const std::vector<ContactPoint<D>>& points() const { return points_; }
  const std::vector<Sample>& samples() const { return samples_; }
  const std::vector<Link>& links() const { return links_; }

  const ApparentAngle& apparent(int point) const { return apparent_[point]; }

  /// The length of line in a point's averages below the bump, if the line is whole there.
  double full_length(int number) const {
    const ContactPoint<D>& point = points_[number];
    if constexpr (D == 3) {
      const Point<D> along = across(point.normal, point.forward);
      return window_towards(point, along) + window_towards(point, -1.0 * along);
    } else {
      const double radius = point.place[0] + (point.forward[0] * apparent_[number].ahead +
                                              point.normal[0] * apparent_[number].height) /
                                                 2;
      return grid_.geometry(0) == Geometry::planar ? 1 : 2 * std::numbers::pi * radius;
    }
  }

  /// The samples include both cells of each jump of an `indicator` that is given.
  [[gnu::cold]] void update(const CellField<G>& fraction, const CellField<G>* indicator = nullptr) {
    find_samples(fraction, indicator);
    grid_.communicator().gather(own_, points_);
    std::ranges::sort(points_, [](const auto& a, const auto& b) {
      return std::ranges::lexicographical_compare(a.place, b.place);
    });
    orient();
    links_.clear();
    for (int sample = 0; sample < std::ssize(samples_); ++sample) {
      link(sample);
    }
    sums_.assign(points_.size(), {});
    for (const Link& link : links_) {
      add_to_sums(link);
    }
    grid_.communicator().sum(sums_);
    apparent_.clear();
    for (std::size_t point = 0; point < points_.size(); ++point) {
      apparent_.push_back(BumpSums::apparent(sums_[point], std::cos(points_[point].static_angle),
                                             points_[point].width));
    }
  }

private:
  /// In cells: how far an average reaches along the line.
  static constexpr double window = 4;

  static double fading(double x) { return square(greater(1 - x * x, 0.0)); }

  /// The integral of an average's weight from a point along the line, which a side may cut short.
  double window_towards(const ContactPoint<D>& point, const Point<D>& direction) const {
    double x = 1;
    for (int a = 0; a < D; ++a) {
      if (!grid_.periodic(a) && direction[a] != 0) {
        const double side = grid_.origin()[a] + (direction[a] > 0 ? grid_.size()[a] : 0);
        x = clamped((side - point.place[a]) / (direction[a] * window * point.width), 0.0, x);
      }
    }
    return window * point.width * x * (1 - x * x * (2.0 / 3 - x * x / 5));
  }

  static Point<D> across(const Point<D>& a, const Point<D>& b) {
    return per_axis<D>([&](int k) {
      return D == 3 ? a[(k + 1) % D] * b[(k + 2) % D] - a[(k + 2) % D] * b[(k + 1) % D] : 0;
    });
  }

  static Point<D> tangent(const Point<D>& vector, const Point<D>& normal) {
    const Point<D> along = vector - dot(vector, normal) * normal;
    return (1 / (norm(along) + tiny)) * along;
  }

  void add_to_sums(const Link& link) {
    const auto& [cell, wall, view, area] = samples_[link.sample];
    const double share = link.weight * WallBump::at(view.distance / view.width);
    if (share > 0) {
      const ContactPoint<D>& point = points_[link.point];
      const Point<D> forward = tangent(point.forward, view.normal);
      const bool is_ring = grid_.geometry(0) != Geometry::planar;
      sums_[link.point] =
          sums_[link.point] +
          BumpSums::terms(
              {.area = share * Point<3>{dot(area, forward), dot(area, across(view.normal, forward)),
                                        dot(area, view.normal)},
               .place = {link.ahead, link.aside, view.distance},
               .tilt = dot(view.normal, point.forward),
               .ring = is_ring ? forward[0] / cell_centre(grid_, cell)[0] : 0});
    }
  }

  /// How far from the line the interface may lie within the zone.
  static double reach(double angle) {
    return 4 +
           (WallBump::level + WallBump::spread + 1) * lesser(std::abs(1 / std::tan(angle)), 3.5);
  }

  void find_samples(const CellField<G>& f, const CellField<G>* indicator) {
    samples_.clear();
    own_.clear();
    const auto metric = grid_.metric();
    for (auto& member : zone_.members()) {
      const Cell<D> cell = member.cell;
      double change = 0;
      const Point<D> area = per_axis<D>([&](int a) {
        const auto step = [&](Cell<D> other, Cell<D> face) -> double {
          const double jump =
              grid_.solids().contains(other) ? 0 : without_tails(f[other]) - without_tails(f[cell]);
          change += std::abs(jump);
          return jump * metric.area(a, face) / 2;
        };
        return step(cell + metric.unit(a), cell + metric.unit(a)) -
               step(cell - metric.unit(a), cell);
      });
      const auto jumps = [&](int a) {
        const auto differs = [&](Cell<D> other) {
          return int{(*indicator)[other] != (*indicator)[cell] && !grid_.solids().contains(other)};
        };
        return differs(cell - metric.unit(a)) + differs(cell + metric.unit(a));
      };
      if (change == 0 && (indicator == nullptr || sum_over_axes<D>(jumps) == 0)) {
        continue;
      }
      const WallView<D>& view = zone_.view(member);
      const double cells = view.distance / view.width;
      if (cells < WallBump::level + WallBump::spread + 1.5) {
        samples_.push_back({cell, member.wall, view, area});
      }
      if (const double touch = ramp(cells, 1.5, 0.8) * ramp(change, 0, 0.25); touch > 0) {
        const Point<D> place = cell_centre(grid_, cell) - view.distance * view.normal;
        own_.push_back({place, view.normal, area, touch * norm(area) / view.width, view.width,
                        zone_.curvature(member),
                        numbered_wall(grid_, member.wall).static_angle(place), member.wall});
      }
    }
  }

  /// Calls `visit(point, its offset)` for all within `radius`, and some more.
  void for_each_point_near(const Point<D>& place, double radius,
                           const FunctionRef<void(int, const Point<D>&)>& visit) const {
    const double span = grid_.periodic(0) ? 2 * grid_.size()[0] : radius;
    auto point = std::ranges::lower_bound(points_, place[0] - span, {},
                                          [](const auto& p) { return p.place[0]; });
    for (; point != points_.end() && point->place[0] <= place[0] + span; ++point) {
      Point<D> apart = point->place - place;
      for (int a = 0; a < D; ++a) {
        apart[a] -=
            grid_.periodic(a) ? grid_.size()[a] * std::nearbyint(apart[a] / grid_.size()[a]) : 0;
      }
      if (dot(apart, apart) < radius * radius) {
        visit(static_cast<int>(point - points_.begin()), apart);
      }
    }
  }

  /// One cell of a staircase does not show which way the gas lies.
  void orient() {
    forwards_.assign(points_.size(), {});
    longest_reach_ = 0;
    for (std::size_t point = 0; point < points_.size(); ++point) {
      const ContactPoint<D>& own = points_[point];
      for_each_point_near(own.place, window * own.width, [&](int other, const Point<D>& apart) {
        forwards_[point] =
            forwards_[point] + fading(norm(apart) / (window * own.width)) * points_[other].forward;
      });
      longest_reach_ = greater(longest_reach_, own.width * (reach(own.static_angle) + window));
    }
    for (std::size_t point = 0; point < points_.size(); ++point) {
      points_[point].forward = tangent(forwards_[point], points_[point].normal);
    }
  }

  void link(int number) {
    const Sample& sample = samples_[number];
    const WallView<D>& view = sample.view;
    const Point<D> foot = cell_centre(grid_, sample.cell) - view.distance * view.normal;
    // The far side of a small drop belongs to its own contact line.
    Point<D> facing{};
    double nearest = std::numeric_limits<double>::infinity();
    for_each_point_near(foot, longest_reach_, [&](int other, const Point<D>& apart) {
      if (norm(apart) < nearest) {
        nearest = norm(apart);
        facing = points_[other].forward;
      }
    });
    for_each_point_near(foot, longest_reach_, [&](int other, const Point<D>& apart) {
      const ContactPoint<D>& point = points_[other];
      const double ahead = -dot(apart, point.forward);
      const double aside = -dot(apart, across(point.normal, point.forward));
      const double weight = ramp(dot(facing, point.forward), 0, 0.5) *
                            fading(aside / (window * point.width)) *
                            ramp(std::abs(ahead) / point.width - reach(point.static_angle), 3, 0);
      if (weight > 0 && point.wall == sample.wall && dot(point.normal, view.normal) > 0) {
        links_.push_back({number, other, weight, ahead, aside});
      }
    });
  }

  G grid_;
  WallZone<G> zone_;
  std::vector<Sample> samples_;
  std::vector<ContactPoint<D>> own_;
  std::vector<ContactPoint<D>> points_;
  std::vector<Point<D>> forwards_;
  std::vector<Link> links_;
  std::vector<BumpSums::Values> sums_;
  std::vector<ApparentAngle> apparent_;
  double longest_reach_ = 0;
};

} // namespace meniscus::detail
