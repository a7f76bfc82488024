#pragma once

// Loose facets made into closed shells. A shell is closed if each edge has an even number of
// facets, whichever way they are wound. The edges with an odd number form loops, which a fan
// closes.

#include <meniscus/cad/detail/facet.hpp>
#include <meniscus/grid/shape.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

namespace meniscus::detail {

inline Bounds<3> empty_bounds() { return {Bounds<3>{}.high, Bounds<3>{}.low}; }

inline void widen(Bounds<3>& bounds, const Facet& facet) {
  for (const Point<3>& corner : facet) {
    for (int axis = 0; axis < 3; ++axis) {
      bounds.low[axis] = lesser(bounds.low[axis], corner[axis]);
      bounds.high[axis] = greater(bounds.high[axis], corner[axis]);
    }
  }
}

class ClosedSurface {
public:
  struct ShellFacet {
    Facet corners;
    int shell;
  };

  [[gnu::cold]] explicit ClosedSurface(const std::vector<Facet>& given) {
    const std::vector<int> vertex = weld(given);
    std::vector<int> shell_of = singletons();
    std::vector<std::pair<int, int>> edges;
    for (std::size_t first = 0; first < vertex.size(); first += 3) {
      const Vec<int, 3> at{vertex[first], vertex[first + 1], vertex[first + 2]};
      if (at[0] != at[1] && at[1] != at[2] && at[2] != at[0]) {
        facets.push_back({per_axis<3>([&](int k) { return places_[at[k]]; }), at[0]});
        for (int k = 0; k < 3; ++k) {
          edges.emplace_back(std::minmax(at[k], at[(k + 1) % 3]));
          join(shell_of, at[k], at[(k + 1) % 3]);
        }
      }
    }
    own_facets_ = facets.size();
    bridge(odd_edges(std::move(edges)));
    std::vector<int> numbers(places_.size(), -1);
    for (ShellFacet& facet : facets) {
      int& number = numbers[root(shell_of, facet.shell)];
      facet.shell = number = number < 0 ? shells++ : number;
    }
  }

  /// The area of the bridges, over that of the facets that were given.
  double bridged_share() const {
    double areas[2] = {};
    for (std::size_t number = 0; number < facets.size(); ++number) {
      areas[number < own_facets_ ? 0 : 1] += norm(normal_of(facets[number].corners));
    }
    return areas[1] / areas[0];
  }

  /// The bridges come last.
  std::vector<ShellFacet> facets;
  int shells = 0;
  int holes = 0;

  std::size_t own_facets() const { return own_facets_; }

private:
  /// Returns each corner's vertex. Corners that differ by the rounding of six digits are one.
  [[gnu::cold]] std::vector<int> weld(const std::vector<Facet>& given) {
    Bounds<3> bounds = empty_bounds();
    std::vector<std::pair<double, int>> order;
    // A direction across which no part has a flat face.
    const Point<3> direction{0.7071, 0.5403, 0.4561};
    for (const Facet& facet : given) {
      widen(bounds, facet);
      for (const Point<3>& corner : facet) {
        order.emplace_back(dot(corner, direction), static_cast<int>(order.size()));
      }
    }
    std::ranges::sort(order);
    const double reach = 1e-6 * norm(bounds.high - bounds.low);
    std::vector<int> vertex(order.size());
    for (const auto& [height, corner] : order) {
      const Point<3>& place = given[corner / 3][corner % 3];
      int found = static_cast<int>(places_.size());
      for (int other = found - 1; other >= 0 && dot(places_[other], direction) >= height - reach;
           --other) {
        if (norm(places_[other] - place) <= reach) {
          found = other;
          break;
        }
      }
      if (found == std::ssize(places_)) {
        places_.push_back(place);
      }
      vertex[corner] = found;
    }
    return vertex;
  }

  std::vector<int> singletons() const {
    std::vector<int> parent(places_.size());
    std::iota(parent.begin(), parent.end(), 0);
    return parent;
  }

  static int root(std::vector<int>& parent, int item) {
    while (parent[item] != item) {
      item = parent[item] = parent[parent[item]];
    }
    return item;
  }

  static void join(std::vector<int>& parent, int a, int b) {
    const int other = root(parent, b);
    parent[root(parent, a)] = other;
  }

  static std::vector<std::pair<int, int>> odd_edges(std::vector<std::pair<int, int>> edges) {
    std::ranges::sort(edges);
    std::vector<std::pair<int, int>> odd;
    for (const auto& edge : edges) {
      if (!odd.empty() && odd.back() == edge) {
        odd.pop_back();
      } else {
        odd.push_back(edge);
      }
    }
    return odd;
  }

  [[gnu::cold]] void bridge(const std::vector<std::pair<int, int>>& rim) {
    std::vector<int> hole_of = singletons();
    for (const auto& [a, b] : rim) {
      join(hole_of, a, b);
    }
    // The sum of the ends of each hole's edges, and their number.
    std::vector<std::pair<Point<3>, int>> ends(rim.empty() ? 0 : places_.size());
    for (const auto& [a, b] : rim) {
      auto& [sum, count] = ends[root(hole_of, a)];
      holes += count == 0 ? 1 : 0;
      sum = sum + places_[a] + places_[b];
      count += 2;
    }
    for (const auto& [a, b] : rim) {
      const auto& [sum, count] = ends[root(hole_of, a)];
      facets.push_back({{places_[a], places_[b], (1.0 / count) * sum}, a});
    }
  }

  std::vector<Point<3>> places_;
  std::size_t own_facets_ = 0;
};

} // namespace meniscus::detail
