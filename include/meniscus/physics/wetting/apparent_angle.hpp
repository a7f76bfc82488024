#pragma once

// An interface a few cells from a wall. With a weight W(d) of the distance from the wall, the
// integral of W grad f is normal to a straight interface, whatever its profile and however the wall
// cuts the cells. W is a bump round the height `level`.

#include <meniscus/core/vec.hpp>

#include <cmath>
#include <limits>

namespace meniscus::detail {

/// It keeps a quotient finite where there is nothing to average.
inline constexpr double tiny = std::numeric_limits<double>::min();

/// Heights are in cells.
struct WallBump {
  /// Its middle, and half its width. It vanishes in the two cells beside the wall, whose shape is
  /// that of the staircase.
  static constexpr double level = 3.6;
  static constexpr double spread = 1.6;
  static constexpr double variance = spread * spread / 7;

  static double at(double height) {
    return 15.0 / 16 / spread * square(greater(1 - square((height - level) / spread), 0.0));
  }

  /// Its integral from there outwards, which is 1 at the wall.
  static double beyond(double height) {
    const double x = clamped((height - level) / spread, -1.0, 1.0);
    return 0.5 - x * (15 - x * x * (10 - 3 * x * x)) / 16;
  }
};

/// The interface in the bump, near a point of a contact line.
struct ApparentAngle {
  double cosine;
  double sine;
  /// The length of line in the average, as far as the interface reaches that height.
  double length;
  /// Where it passes the point: above the wall, and towards the gas.
  double height;
  double ahead;
  /// The part of the wall's normal there that points towards the gas.
  double tilt;
  /// What its curvature has from the bend of the line along the wall. It is positive round a drop.
  double hoop;
  /// The length of the mean normal, which is 1 if the interface is straight across the bump.
  double flatness;
};

/// The integrals over the bump near a point, in the point's own directions.
class BumpSums {
public:
  /// The parts of a cell's area: along the wall towards the gas, along the line, and off the wall.
  enum Part { forward, sideways, upward };
  using Values = Vec<double, 11>;

  struct Cell {
    /// The fraction's gradient times the volume and the bump.
    Point<3> area;
    /// Its foot's place on the wall, and its distance from that.
    Point<3> place;
    double tilt;
    /// One over the radius of a ring, times the radial part of the forward direction.
    double ring;
  };

  static Values terms(const Cell& cell) {
    const auto& [area, place, tilt, ring] = cell;
    const double size = norm(area);
    return {area[forward],
            area[sideways],
            area[upward],
            size,
            size * place[forward],
            size * place[sideways],
            size * place[upward],
            size * square(place[sideways]),
            area[sideways] * place[sideways],
            size * tilt,
            size * ring};
  }

  [[gnu::cold]] static ApparentAngle apparent(const Values& sums, double wall_cosine,
                                              double width) {
    const auto mean = [&](int sum) { return sums[sum] / (sums[whole] + tiny); };
    const double chord = std::hypot(mean(forward), mean(sideways));
    // The regression of the normal on the place along the line.
    const double turn = (mean(turning) - mean(aside) * mean(sideways)) /
                        (mean(aside_squared) - square(mean(aside)) + 1e-3 * square(width));
    // A line that bends is longer than its chord.
    const double run = std::sqrt(square(chord) + square(turn) * mean(aside_squared));
    const double flatness = std::hypot(mean(upward), run);
    const double cosine = without_bias(mean(upward) / (flatness + tiny), wall_cosine);
    const double sine = std::sqrt(greater(1 - cosine * cosine, 1e-12));
    return {.cosine = cosine,
            .sine = sine,
            .length = chord * sums[whole] / width,
            .height = mean(height),
            .ahead = mean(ahead) + turn / sine * mean(aside_squared) / 2,
            .tilt = mean(tilting),
            .hoop = turn + sine * mean(rings),
            .flatness = flatness};
  }

private:
  enum Sum { whole = 3, ahead, aside, height, aside_squared, turning, tilting, rings };

  /// The sums give the mean cotangent, which is convex in the cosine. That varies over the bump,
  /// and between the contours of a profile, whose differences have a variance of 0.4 square cells.
  static double without_bias(double cosine, double wall_cosine) {
    const double bend = (cosine - wall_cosine) / WallBump::level;
    const double scatter = square(bend) * (WallBump::variance + 0.4 * square(cosine));
    // The series holds while the top of the arc is two cells above the bump's middle.
    return cosine * (1 - 1.5 * scatter / (greater(1 - square(cosine), 4 * std::abs(bend)) + tiny));
  }
};

} // namespace meniscus::detail
