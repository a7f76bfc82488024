#pragma once

// The sphere that best fits some points and their normals (Guennebaud and Gross, ACM Trans. Graph.
// 26, 2007). On other smooth surfaces its error at the middle of the points is of fourth order.

#include <meniscus/interface/front/mesh.hpp>

#include <cmath>
#include <optional>

namespace meniscus::detail {

template <int D> class SphereFit {
public:
  void add(const Point<D>& place, const Point<D>& normal, double weight) {
    weight_ += weight;
    place_ = place_ + weight * place;
    normal_ = normal_ + weight * normal;
    place_squared_ += weight * dot(place, place);
    place_along_normal_ += weight * dot(place, normal);
  }

  /// How far the sphere is from the origin along a unit vector, if that line meets it.
  std::optional<double> distance_along(const Point<D>& line) const {
    if (!(weight_ > 0)) {
      return std::nullopt;
    }
    const Point<D> place = (1 / weight_) * place_;
    const Point<D> normal = (1 / weight_) * normal_;
    const double place_squared = place_squared_ / weight_;
    const double scatter = place_squared - dot(place, place);
    const double curvature =
        scatter > 1e-6 ? (place_along_normal_ / weight_ - dot(place, normal)) / scatter : 0;
    // The sphere is value + gradient . x + curvature |x|^2 / 2 = 0.
    const Point<D> gradient = normal - curvature * place;
    const double value = -dot(gradient, place) - curvature * place_squared / 2;
    const double slope = dot(gradient, line);
    const double discriminant = slope * slope - 2 * curvature * value;
    if (slope <= 0 || discriminant < 0) {
      return std::nullopt;
    }
    return -2 * value / (slope + std::sqrt(discriminant));
  }

private:
  double weight_ = 0;
  Point<D> place_{};
  Point<D> normal_{};
  double place_squared_ = 0;
  double place_along_normal_ = 0;
};

} // namespace meniscus::detail
