#pragma once

// A shape is a function of place that is negative inside. It need not be a distance.

#include <meniscus/core/error.hpp>
#include <meniscus/core/vec.hpp>

#include <algorithm>
#include <concepts>
#include <functional>
#include <limits>
#include <utility>

namespace meniscus {

namespace detail {

template <int D> Point<D> to_point(const double (&coordinates)[D], std::string_view name) {
  return per_axis<D>([&](int axis) {
    require_finite(name, coordinates[axis]);
    return coordinates[axis];
  });
}

} // namespace detail

/// A box that holds a shape. By default it is all of space.
template <int D> struct Bounds {
  Point<D> low = Point<D>::filled(-std::numeric_limits<double>::infinity());
  Point<D> high = Point<D>::filled(std::numeric_limits<double>::infinity());
};

/// A sphere, a disc or an interval.
template <int D> class Ball {
public:
  static constexpr int dimension = D;

  Ball(const double (&centre)[D], double radius)
      : centre_(detail::to_point(centre, "a coordinate of a ball's centre")), radius_(radius) {
    detail::require_positive("the radius of a ball", radius);
  }
  template <std::same_as<Point<D>> P>
  Ball(const P& centre, double radius) : Ball(centre.values, radius) {}

  double operator()(const Point<D>& place) const { return norm(place - centre_) - radius_; }

  Bounds<D> bounds() const {
    return {centre_ - Point<D>::filled(radius_), centre_ + Point<D>::filled(radius_)};
  }

private:
  Point<D> centre_;
  double radius_;
};

template <int D> Ball(Point<D>, double) -> Ball<D>;

/// A box along the axes, from its lowest corner to its highest.
template <int D> class Box {
public:
  static constexpr int dimension = D;

  Box(const double (&low)[D], const double (&high)[D])
      : bounds_{detail::to_point(low, "a coordinate of a box's low corner"),
                detail::to_point(high, "a coordinate of a box's high corner")} {
    for (int axis = 0; axis < D; ++axis) {
      detail::require_positive(detail::message("a box's extent along ", detail::axis_name(axis)),
                               high[axis] - low[axis]);
    }
  }
  template <std::same_as<Point<D>> P>
  Box(const P& low, const P& high) : Box(low.values, high.values) {}

  double operator()(const Point<D>& place) const {
    const Point<D> beyond = per_axis<D>([&](int axis) {
      return std::max(bounds_.low[axis] - place[axis], place[axis] - bounds_.high[axis]);
    });
    const double farthest = *std::max_element(beyond.begin(), beyond.end());
    return farthest <= 0 ? farthest
                         : norm(per_axis<D>([&](int a) { return std::max(beyond[a], 0.0); }));
  }

  Bounds<D> bounds() const { return bounds_; }

private:
  Bounds<D> bounds_;
};

template <int D> Box(Point<D>, Point<D>) -> Box<D>;

/// All that lies behind a plane, given by a point and a normal that points out of the shape.
template <int D> class HalfSpace {
public:
  static constexpr int dimension = D;

  HalfSpace(const double (&point)[D], const double (&outward)[D])
      : point_(detail::to_point(point, "a coordinate of a half-space's point")),
        outward_(detail::to_point(outward, "a component of a half-space's normal")) {
    detail::require_positive("the length of a half-space's normal", norm(outward_));
    outward_ = (1 / norm(outward_)) * outward_;
  }
  template <std::same_as<Point<D>> P>
  HalfSpace(const P& point, const P& outward) : HalfSpace(point.values, outward.values) {}

  double operator()(const Point<D>& place) const { return dot(place - point_, outward_); }

private:
  Point<D> point_;
  Point<D> outward_;
};

template <int D> HalfSpace(Point<D>, Point<D>) -> HalfSpace<D>;

/// All of space.
struct Everywhere {
  template <int D> double operator()(const Point<D>& /*place*/) const {
    return -std::numeric_limits<float>::max();
  }
};

template <class F, int D>
concept SignedFunction = std::copy_constructible<F> && requires(const F function, Point<D> place) {
  { function(place) } -> std::convertible_to<double>;
};

/// Any shape: one of the above, a function of one's own, or a union, difference or intersection.
/// A shape with bounds shorter than a periodic axis wraps round it.
template <int D> class Shape {
public:
  static constexpr int dimension = D;

  template <SignedFunction<D> F>
  Shape(const F& function, const Bounds<D>& bounds, bool is_faceted = false)
      : function_(function), bounds_(bounds), is_faceted_(is_faceted) {}

  template <class F>
    requires(!std::same_as<F, Shape> && SignedFunction<F, D>)
  Shape(const F& function) : function_(function) {
    if constexpr (requires { function.bounds(); }) {
      bounds_ = function.bounds();
    }
    if constexpr (requires { function.is_faceted(); }) {
      is_faceted_ = function.is_faceted();
    }
  }

  double operator()(const Point<D>& place) const { return function_(place); }
  const Bounds<D>& bounds() const { return bounds_; }

  /// Then it has so many edges that the share of a cell is not sought to round-off.
  bool is_faceted() const { return is_faceted_; }

private:
  std::function<double(const Point<D>&)> function_;
  Bounds<D> bounds_;
  bool is_faceted_ = false;
};

/// A shape that knows its dimension, as the left side of `|`, `&` and `-` must.
template <class S>
concept SizedShape = SignedFunction<S, S::dimension>;

template <SizedShape A, SignedFunction<A::dimension> B>
Shape<A::dimension> operator|(const A& a, const B& b) {
  using S = Shape<A::dimension>;
  Bounds<A::dimension> bounds = S(a).bounds();
  const Bounds<A::dimension> other = S(b).bounds();
  for (int axis = 0; axis < A::dimension; ++axis) {
    bounds.low[axis] = std::min(bounds.low[axis], other.low[axis]);
    bounds.high[axis] = std::max(bounds.high[axis], other.high[axis]);
  }
  return S([=](const Point<A::dimension>& x) { return std::min<double>(a(x), b(x)); }, bounds,
           S(a).is_faceted() || S(b).is_faceted());
}

template <SizedShape A, SignedFunction<A::dimension> B>
Shape<A::dimension> operator&(const A& a, const B& b) {
  using S = Shape<A::dimension>;
  Bounds<A::dimension> bounds = S(a).bounds();
  const Bounds<A::dimension> other = S(b).bounds();
  for (int axis = 0; axis < A::dimension; ++axis) {
    bounds.low[axis] = std::max(bounds.low[axis], other.low[axis]);
    bounds.high[axis] = std::min(bounds.high[axis], other.high[axis]);
  }
  return S([=](const Point<A::dimension>& x) { return std::max<double>(a(x), b(x)); }, bounds,
           S(a).is_faceted() || S(b).is_faceted());
}

template <SizedShape A, SignedFunction<A::dimension> B>
Shape<A::dimension> operator-(const A& a, const B& b) {
  using S = Shape<A::dimension>;
  return a & S([=](const Point<A::dimension>& x) { return -b(x); }, {}, S(b).is_faceted());
}

} // namespace meniscus
