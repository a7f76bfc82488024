#pragma once

// The faces along one axis that meet its needs. The width allowed at a place is the least, over all
// needs, of the need's width plus log(growth) times the distance from it. Between two fine
// stretches the faces divide the integral of one over that width equally.

#include <meniscus/adaptive/detail/lattice.hpp>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

namespace meniscus::detail {

class AxisPlan {
public:
  /// A width below this saves too little to leave the lattice.
  static constexpr double nearly_finest = 1.25;

  [[gnu::cold]] AxisPlan(double length, bool periodic, std::vector<Need> needs, double growth,
                         double widest)
      : length_(length), slope_(std::log(growth)) {
    needs.push_back({0, length, widest});
    for (std::size_t item = 0, own = needs.size(); periodic && item < own; ++item) {
      const Need need = needs[item];
      for (const double shift : {-length, length}) {
        needs.push_back({need.low + shift, need.high + shift, need.width});
      }
    }
    find_fine_stretches(needs);
    needs.insert(needs.end(), fine_.begin(), fine_.end());
    find_widths(needs);
  }

  [[gnu::cold]] std::vector<double> faces() const {
    std::vector<double> faces{0};
    for (const Need& stretch : fine_) {
      divide(stretch.low, faces);
      while (faces.back() < stretch.high) {
        faces.push_back(faces.back() + 1);
      }
    }
    divide(length_, faces);
    return faces;
  }

private:
  /// A shorter gap has no room for widths to grow and shrink smoothly.
  static constexpr double shortest_gap = 8;

  /// The width allowed is linear between two of them.
  struct Knot {
    double place;
    double width;
  };

  [[gnu::cold]] void find_fine_stretches(std::vector<Need>& needs) {
    std::ranges::sort(needs, {}, &Need::low);
    for (Need& need : needs) {
      need.width = greater(need.width, 1.0);
      const double low = need.low < shortest_gap ? 0 : std::floor(need.low);
      const double high = need.high > length_ - shortest_gap ? length_ : std::ceil(need.high);
      if (need.width >= nearly_finest || need.high <= 0 || need.low >= length_) {
        continue;
      }
      if (fine_.empty() || low >= fine_.back().high + shortest_gap) {
        fine_.push_back({low, high});
      }
      fine_.back().high = greater(fine_.back().high, high);
    }
  }

  [[gnu::cold]] void find_widths(const std::vector<Need>& needs) {
    // A need's low end has its width, and its high end the negative.
    std::vector<std::pair<double, double>> ends;
    for (const Need& need : needs) {
      ends.emplace_back(need.low, need.width);
      ends.emplace_back(need.high, -need.width);
    }
    std::ranges::sort(ends, {}, [](const auto& end) { return std::pair(end.first, -end.second); });
    std::multiset<double> open{length_};
    std::vector<Knot> nodes;
    std::vector<double> caps;
    for (const auto& [place, width] : ends) {
      nodes.push_back({place, lesser(*open.begin(), std::abs(width))});
      if (width > 0) {
        open.insert(width);
      } else {
        open.erase(open.find(-width));
      }
      caps.push_back(*open.begin());
    }
    const auto limit = [&](Knot& node, const Knot& other) {
      node.width = lesser(node.width, other.width + slope_ * std::abs(node.place - other.place));
    };
    for (std::size_t node = 1; node < nodes.size(); ++node) {
      limit(nodes[node], nodes[node - 1]);
    }
    for (std::size_t node = nodes.size() - 1; node > 0; --node) {
      limit(nodes[node - 1], nodes[node]);
    }
    for (std::size_t node = 0; node + 1 < nodes.size(); ++node) {
      const Knot& low = nodes[node];
      const Knot& high = nodes[node + 1];
      const double top =
          lesser(caps[node], (low.width + high.width + slope_ * (high.place - low.place)) / 2);
      const double rise = clamped(low.place + (top - low.width) / slope_, low.place, high.place);
      const double fall = clamped(high.place - (top - high.width) / slope_, rise, high.place);
      knots_.insert(knots_.end(), {low, {rise, top}, {fall, top}});
    }
    knots_.push_back(nodes.back());
  }

  /// Adds the faces from the last one to `end`, which are both knots.
  [[gnu::cold]] void divide(double end, std::vector<double>& faces) const {
    if (end <= faces.back()) {
      return;
    }
    const auto first = std::ranges::lower_bound(knots_, faces.back(), {}, &Knot::place);
    const auto last = std::ranges::lower_bound(knots_, end, {}, &Knot::place);
    const auto slope = [](auto knot) {
      const double length = knot[1].place - knot->place;
      return length > 0 ? (knot[1].width - knot->width) / length : 0;
    };
    const auto cells = [&](auto knot) {
      const double even = (knot[1].place - knot->place) / knot->width;
      return slope(knot) == 0 ? even : std::log1p(slope(knot) * even) / slope(knot);
    };
    double total = 0;
    for (auto knot = first; knot != last; ++knot) {
      total += cells(knot);
    }
    // Rounding down keeps every cell at least as wide as the finest.
    const int count = greater(static_cast<int>(total + 1e-6), 1);
    auto knot = first;
    double passed = 0;
    for (int face = 1; face < count; ++face) {
      while (passed + cells(knot) < total * face / count) {
        passed += cells(knot++);
      }
      const double rest = total * face / count - passed;
      faces.push_back(knot->place +
                      knot->width *
                          (slope(knot) == 0 ? rest : std::expm1(slope(knot) * rest) / slope(knot)));
    }
    faces.push_back(end);
  }

  double length_;
  double slope_;
  std::vector<Need> fine_;
  std::vector<Knot> knots_;
};

} // namespace meniscus::detail
