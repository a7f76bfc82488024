#pragma once

#include <meniscus/core/vec.hpp>

namespace meniscus {

/// The corners of a triangle.
using Facet = Vec<Point<3>, 3>;

namespace detail {

inline Point<3> cross_product(const Point<3>& a, const Point<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Its length is twice the area.
inline Point<3> normal_of(const Facet& facet) {
  return cross_product(facet[1] - facet[0], facet[2] - facet[0]);
}

inline double squared_distance(const Facet& facet, const Point<3>& place) {
  const Point<3> normal = normal_of(facet);
  bool is_above = dot(normal, normal) > 0;
  double least = 1e300;
  for (int corner = 0; corner < 3; ++corner) {
    const Point<3> edge = facet[(corner + 1) % 3] - facet[corner];
    const Point<3> offset = place - facet[corner];
    if (dot(cross_product(edge, offset), normal) <= 0) {
      const double along = dot(edge, edge) > 0 ? dot(offset, edge) / dot(edge, edge) : 0;
      const Point<3> gap = offset - clamped(along, 0.0, 1.0) * edge;
      least = lesser(least, dot(gap, gap));
      is_above = false;
    }
  }
  return is_above ? square(dot(place - facet[0], normal)) / dot(normal, normal) : least;
}

/// Whether the ray from the place along x passes through it. Two facets judge the edge that they
/// share by the same arithmetic, so no ray slips between them or hits both.
inline bool is_hit(const Facet& facet, const Point<3>& place) {
  bool inside = false;
  for (int corner = 0; corner < 3; ++corner) {
    const Point<3>& a = facet[corner];
    const Point<3>& b = facet[(corner + 1) % 3];
    const Point<3>& low = a[2] < b[2] ? a : b;
    const Point<3>& high = a[2] < b[2] ? b : a;
    if (low[2] <= place[2] && place[2] < high[2]) {
      const double y = low[1] + (place[2] - low[2]) / (high[2] - low[2]) * (high[1] - low[1]);
      inside = inside != (place[1] < clamped(y, lesser(a[1], b[1]), greater(a[1], b[1])));
    }
  }
  if (!inside || place[0] >= greater(facet[0][0], greater(facet[1][0], facet[2][0]))) {
    return false;
  }
  const Point<3> normal = normal_of(facet);
  return place[0] < lesser(facet[0][0], lesser(facet[1][0], facet[2][0])) ||
         dot(facet[0] - place, normal) * normal[0] > 0;
}

} // namespace detail
} // namespace meniscus
