#pragma once

// A hierarchy of bounding boxes over facets, for the nearest facet and for those on a ray.

#include <meniscus/cad/detail/closed_surface.hpp>

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

namespace meniscus::detail {

class FacetTree {
public:
  using Item = ClosedSurface::ShellFacet;

  /// There is at least one.
  [[gnu::cold]] explicit FacetTree(std::vector<Item> facets) : facets_(std::move(facets)) {
    add_node(0, static_cast<int>(facets_.size()));
  }

  const Bounds<3>& bounds() const { return nodes_.front().bounds; }

  /// It is exact up to `near`. Further out, where very many facets are about equally far, it may be
  /// a fifth too long.
  double distance(const Point<3>& place, double near) const {
    double least = 1e300;
    approach(0, place, near * near, least);
    return std::sqrt(least);
  }

  /// Calls `visit(shell)` for each facet on the ray from the place along x.
  void cast(const Point<3>& place, const std::invocable<int> auto& visit) const {
    for (int number = 0; number < std::ssize(nodes_);) {
      const Node& node = nodes_[number];
      const auto& [low, high] = node.bounds;
      const bool meets = place[0] <= high[0] && place[1] >= low[1] && place[1] <= high[1] &&
                         place[2] >= low[2] && place[2] <= high[2];
      for (int item = node.first; meets && node.is_leaf() && item < node.last; ++item) {
        if (is_hit(facets_[item].corners, place)) {
          visit(facets_[item].shell);
        }
      }
      number = meets ? number + 1 : node.after;
    }
  }

private:
  /// Its first child follows it, and its second follows all below the first.
  struct Node {
    Bounds<3> bounds;
    int first;
    int last;
    /// The next node that is not below it.
    int after;

    bool is_leaf() const { return last - first <= 4; }

    double squared_distance(const Point<3>& place) const {
      return sum_over_axes<3>([&](int a) {
        return square(place[a] - clamped(place[a], bounds.low[a], bounds.high[a]));
      });
    }
  };

  void add_node(int first, int last) {
    const std::size_t number = nodes_.size();
    nodes_.push_back({empty_bounds(), first, last, 0});
    Bounds<3> centres = empty_bounds();
    for (int item = first; item < last; ++item) {
      const Facet& corners = facets_[item].corners;
      widen(nodes_[number].bounds, corners);
      widen(centres, Facet::filled(corners[0] + corners[1] + corners[2]));
    }
    if (!nodes_[number].is_leaf()) {
      const Point<3> extent = centres.high - centres.low;
      const auto axis = static_cast<int>(std::ranges::max_element(extent) - extent.begin());
      const int middle = first + (last - first) / 2;
      std::ranges::nth_element(facets_.begin() + first, facets_.begin() + middle,
                               facets_.begin() + last, {}, [=](const Item& item) {
                                 return item.corners[0][axis] + item.corners[1][axis] +
                                        item.corners[2][axis];
                               });
      add_node(first, middle);
      add_node(middle, last);
    }
    nodes_[number].after = static_cast<int>(nodes_.size());
  }

  /// The distances are squared.
  void approach(int number, const Point<3>& place, double near, double& least) const {
    const Node& node = nodes_[number];
    if (node.is_leaf()) {
      for (int item = node.first; item < node.last; ++item) {
        least = lesser(least, squared_distance(facets_[item].corners, place));
      }
      return;
    }
    const int children[] = {number + 1, nodes_[number + 1].after};
    const double gaps[] = {nodes_[children[0]].squared_distance(place),
                           nodes_[children[1]].squared_distance(place)};
    const int nearer = gaps[1] < gaps[0] ? 1 : 0;
    for (const int child : {nearer, 1 - nearer}) {
      if (gaps[child] < lesser(least, greater(near, 0.7 * least))) {
        approach(children[child], place, near, least);
      }
    }
  }

  std::vector<Item> facets_;
  std::vector<Node> nodes_;
};

} // namespace meniscus::detail
