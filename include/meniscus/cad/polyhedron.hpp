#pragma once

#include <meniscus/cad/detail/facet_tree.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

namespace meniscus {

/// The shape that facets enclose, as its signed distance. They may be wound either way, and their
/// corners need not meet exactly. Holes are bridged. Bodies that overlap are united, and a shell
/// inside another that is wound the other way is a cavity. It is cheap to copy.
class Polyhedron {
public:
  static constexpr int dimension = 3;

  /// The bridges may have that share of the facets' area.
  static constexpr double most_bridged = 0.3;

  [[gnu::cold]] explicit Polyhedron(const std::vector<Facet>& facets) {
    for (const Facet& facet : facets) {
      detail::require_finite("a facet's coordinate",
                             norm(facet[0]) + norm(facet[1]) + norm(facet[2]));
    }
    detail::ClosedSurface surface(facets);
    const double bridged = surface.bridged_share();
    if (std::isnan(bridged)) {
      throw InvalidInput("it has no facet with an area; it must have at least four");
    }
    if (bridged > most_bridged) {
      throw InvalidInput(detail::message("its surface is open: the holes have ",
                                         std::round(100 * bridged), "% of its area, and may have ",
                                         100 * most_bridged, '%'));
    }
    holes_ = surface.holes;
    const std::vector<Shell> shells = measure_shells(surface);
    const auto body =
        std::make_shared<Body>(Body{detail::FacetTree(std::move(surface.facets)), {}});
    body->signs.assign(shells.size(), 1);
    body_ = body;
    find_cavities(shells, body->signs);
  }

  double operator()(const Point<3>& place) const {
    const double distance = body_->tree.distance(place, 0.01 * norm(bounds().high - bounds().low));
    int depth = 0;
    for (const int shell : shells_round(place)) {
      depth += body_->signs[shell];
    }
    // A face between two bodies is inside too.
    return depth > 0 ? -detail::greater(distance, std::numeric_limits<double>::min()) : distance;
  }

  Bounds<3> bounds() const { return body_->tree.bounds(); }

  static bool is_faceted() { return true; }

  /// Those that have been bridged.
  int holes() const { return holes_; }

  /// Its cut by the plane at that z, for a planar or an axisymmetric grid.
  Shape<2> section(double z = 0) const {
    const auto [low, high] = bounds();
    detail::require_within("the z of the section", z, low[2], high[2]);
    return {[whole = *this, z](const Point<2>& place) { return whole({place[0], place[1], z}); },
            {{low[0], low[1]}, {high[0], high[1]}},
            true};
  }

private:
  struct Body {
    detail::FacetTree tree;
    /// For each shell: 1, or -1 for a cavity.
    std::vector<int> signs;
  };

  struct Shell {
    Bounds<3> bounds = detail::empty_bounds();
    Point<3> corner{};
    /// Six times the volume, by the winding as it was given.
    double volume = 0;
  };

  [[gnu::cold]] static std::vector<Shell> measure_shells(const detail::ClosedSurface& surface) {
    std::vector<Shell> shells(surface.shells);
    for (const auto& [corners, number] : surface.facets) {
      detail::widen(shells[number].bounds, corners);
      shells[number].corner = corners[0];
    }
    for (std::size_t item = 0; item < surface.own_facets(); ++item) {
      const auto& [corners, number] = surface.facets[item];
      Shell& shell = shells[number];
      shell.volume += dot(corners[0] - 0.5 * (shell.bounds.low + shell.bounds.high),
                          detail::normal_of(corners));
    }
    return shells;
  }

  /// Those that a ray from the place crosses an odd number of times.
  std::vector<int> shells_round(const Point<3>& place) const {
    std::vector<int> odd;
    body_->tree.cast(place, [&](int shell) {
      if (std::erase(odd, shell) == 0) {
        odd.push_back(shell);
      }
    });
    return odd;
  }

  /// The outermost shell round another says which way a body's shell is wound.
  [[gnu::cold]] void find_cavities(const std::vector<Shell>& shells,
                                   std::vector<int>& signs) const {
    for (std::size_t number = 0; number < shells.size(); ++number) {
      const Shell& own = shells[number];
      double outermost = own.volume;
      for (const int other : shells_round(own.corner)) {
        const auto& [low, high] = shells[other].bounds;
        const bool holds = sum_over_axes<3>([&](int a) {
                             return int{low[a] < own.bounds.low[a] && high[a] > own.bounds.high[a]};
                           }) == 3;
        if (holds && std::abs(shells[other].volume) > std::abs(outermost)) {
          outermost = shells[other].volume;
        }
      }
      signs[number] = outermost * own.volume < 0 ? -1 : 1;
    }
  }

  std::shared_ptr<const Body> body_;
  int holes_ = 0;
};

} // namespace meniscus
