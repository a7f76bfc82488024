#pragma once

// Finds the contact lines in a fraction, and their apparent angles. With a weight W(d) of the
// distance from the wall, the integral of W grad f is normal to a straight interface, whatever its
// profile and however the wall cuts the cells. W is a bump round the height `level`.

#include <meniscus/physics/wetting/wall_zone.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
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
  /// In cells: the middle of the bump, and half its width. It vanishes in the cells beside the
  /// wall.
  static constexpr double level = 2.6;
  static constexpr double spread = 1.6;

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
  };

  [[gnu::cold]] ContactSurvey(const G& grid, const FunctionRef<bool(int)>& wanted)
      : grid_(grid), zone_(grid, static_cast<int>(level + spread + 2), wanted) {}

  static double bump(double cells) {
    return 15.0 / 16 / spread * square(greater(1 - square((cells - level) / spread), 0.0));
  }

  /// The bump's integral from there outwards. It is 1 at the wall.
  static double beyond(double cells) {
    const double x = clamped((cells - level) / spread, -1.0, 1.0);
    return 0.5 - x * (15 - x * x * (10 - 3 * x * x)) / 16;
  }

  /// A receding line leaves a trace of the profile on the wall, which would pass for a lower angle
  /// and drive the drop on.
  static double without_tails(double fraction) { return ramp(fraction, 1.0 / 6, 5.0 / 6); }

  /// The length of the line in a sample, times its direction towards the gas.
  static Point<D> line_in(const Sample& sample) {
    const auto& [cell, wall, view, area] = sample;
    return (bump(view.distance / view.width) / view.width) *
           (area - dot(area, view.normal) * view.normal);
  }

  /// The points of all blocks, and the samples of this one.
  const std::vector<ContactPoint<D>>& points() const { return points_; }
  const std::vector<Sample>& samples() const { return samples_; }
  const std::vector<Link>& links() const { return links_; }

  [[gnu::cold]] void update(const CellField<G>& fraction) {
    find_samples(fraction);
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
    for (const auto& [number, point, weight] : links_) {
      const auto& [cell, wall, view, area] = samples_[number];
      const double share = weight * bump(view.distance / view.width);
      const double rise = dot(area, view.normal);
      const Point<D> along = area - rise * view.normal;
      for (int a = 0; a < D; ++a) {
        sums_[point][a] += share * along[a];
      }
      sums_[point][D] += share * rise;
      sums_[point][D + 1] += share * dot(along, points_[point].forward);
      sums_[point][D + 2] +=
          share * dot(along, points_[point].forward) * cell_centre(grid_, cell)[0];
    }
    grid_.communicator().sum(sums_);
  }

  /// The cosine of the angle at the height `level`.
  double cosine(int point) const {
    return sums_[point][D] / (std::hypot(sums_[point][D], norm(along(point))) + tiny);
  }

  /// The length of line in the point's average, as far as the interface reaches that height.
  double length(int point) const { return norm(along(point)) / points_[point].width; }

  /// The curvature along the wall of the line at that height. It is positive round a drop.
  double line_curvature(int point) const {
    const Point<D> forward = unit_along(point);
    if (grid_.geometry(0) != Geometry::planar) {
      return forward[0] * sums_[point][D + 1] / (sums_[point][D + 2] + tiny);
    }
    // The regression of the direction on the place along the line.
    Vec<double, 5> sums{};
    const ContactPoint<D>& own = points_[point];
    for_each_point_near(
        own.place, D == 3 ? window * own.width : 0, [&](int other, const Point<D>& offset) {
          const Point<D> turn = unit_along(other) - forward;
          const double x = dot(offset, across(own.normal, forward));
          const double y = dot(turn, across(own.normal, forward));
          const double weight = points_[other].length * fading(norm(offset) / (window * own.width));
          sums = sums + (dot(unit_along(other), forward) > 0 ? weight : 0) *
                            Vec<double, 5>{1, x, y, x * x, x * y};
        });
    const double at_wall =
        (sums[0] * sums[4] - sums[1] * sums[2]) /
        (sums[0] * sums[3] - square(sums[1]) + 0.01 * square(sums[0] * own.width) + tiny);
    const double cotangent = sums_[point][D] / (norm(along(point)) + tiny);
    return at_wall / greater(1 - level * own.width * cotangent * at_wall, 0.3);
  }

private:
  static constexpr double tiny = std::numeric_limits<double>::min();
  /// In cells: how far an average reaches along the line.
  static constexpr double window = 4;

  static double fading(double x) { return square(greater(1 - x * x, 0.0)); }

  static Point<D> across(const Point<D>& a, const Point<D>& b) {
    return per_axis<D>([&](int k) {
      return D == 3 ? a[(k + 1) % D] * b[(k + 2) % D] - a[(k + 2) % D] * b[(k + 1) % D] : 0;
    });
  }

  static Point<D> tangent(const Point<D>& vector, const Point<D>& normal) {
    const Point<D> along = vector - dot(vector, normal) * normal;
    return (1 / (norm(along) + tiny)) * along;
  }

  Point<D> along(int point) const {
    return per_axis<D>([&](int a) { return sums_[point][a]; });
  }
  Point<D> unit_along(int point) const { return tangent(along(point), points_[point].normal); }

  /// How far from the line the interface may lie within the zone.
  static double reach(double angle) {
    return 4 + (level + spread + 1) * lesser(std::abs(1 / std::tan(angle)), 3.5);
  }

  void find_samples(const CellField<G>& f) {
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
      if (change == 0) {
        continue;
      }
      const WallView<D>& view = zone_.view(member);
      const double cells = view.distance / view.width;
      if (cells < level + spread + 1.5) {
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
      Point<D> offset = point->place - place;
      for (int a = 0; a < D; ++a) {
        offset[a] -=
            grid_.periodic(a) ? grid_.size()[a] * std::nearbyint(offset[a] / grid_.size()[a]) : 0;
      }
      if (dot(offset, offset) < radius * radius) {
        visit(static_cast<int>(point - points_.begin()), offset);
      }
    }
  }

  /// One cell of a staircase does not show which way the gas lies.
  void orient() {
    forwards_.assign(points_.size(), {});
    longest_reach_ = 0;
    for (std::size_t point = 0; point < points_.size(); ++point) {
      const ContactPoint<D>& own = points_[point];
      for_each_point_near(own.place, window * own.width, [&](int other, const Point<D>& offset) {
        forwards_[point] =
            forwards_[point] + fading(norm(offset) / (window * own.width)) * points_[other].forward;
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
    Point<D> forward{};
    double nearest = std::numeric_limits<double>::infinity();
    for_each_point_near(foot, longest_reach_, [&](int other, const Point<D>& offset) {
      if (norm(offset) < nearest) {
        nearest = norm(offset);
        forward = points_[other].forward;
      }
    });
    for_each_point_near(foot, longest_reach_, [&](int other, const Point<D>& offset) {
      const ContactPoint<D>& point = points_[other];
      const double ahead = std::abs(dot(offset, point.forward)) / point.width;
      const double aside = dot(offset, across(point.normal, point.forward)) / point.width;
      const double weight = ramp(dot(forward, point.forward), 0, 0.5) * fading(aside / window) *
                            ramp(ahead - reach(point.static_angle), 3, 0);
      if (weight > 0 && point.wall == sample.wall && dot(point.normal, view.normal) > 0) {
        links_.push_back({number, other, weight});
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
  /// For each point: the area along the wall, that across it, and the moments for the radius.
  std::vector<Vec<double, D + 3>> sums_;
  double longest_reach_ = 0;
};

} // namespace meniscus::detail
