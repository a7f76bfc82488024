#pragma once

#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/archive.hpp>

#include <concepts>
#include <string_view>
#include <vector>

namespace meniscus {

/// What has left through one side since the start. What has entered counts as negative.
struct Crossing {
  double liquid_volume = 0;
  double gas_volume = 0;
  double liquid_mass = 0;
  double gas_mass = 0;

  double volume() const { return liquid_volume + gas_volume; }
  double mass() const { return liquid_mass + gas_mass; }
};

namespace detail {

constexpr int side_number(int axis, End end) { return 2 * axis + static_cast<int>(end); }

/// The crossings of all sides of the box.
template <int D> class CrossedSides {
public:
  Crossing& operator[](int side) { return sides_[side]; }

  const Crossing& at(int axis, End end) const {
    require_within("the axis", axis, 0, D - 1);
    return sides_[side_number(axis, end)];
  }

  void visit_diagnostics(const Sides& sides, std::invocable<Diagnostic> auto&& visit) const {
    constexpr std::string_view names[6][2] = {
        {"volume_out_left", "mass_out_left"},     {"volume_out_right", "mass_out_right"},
        {"volume_out_bottom", "mass_out_bottom"}, {"volume_out_top", "mass_out_top"},
        {"volume_out_back", "mass_out_back"},     {"volume_out_front", "mass_out_front"}};
    for (int side = 0; side < 2 * D; ++side) {
      if (sides(side / 2, both_ends[side % 2]).is_open()) {
        visit(Diagnostic{names[side][0], sides_[side].volume()});
        visit(Diagnostic{names[side][1], sides_[side].mass()});
      }
    }
  }

  void keep(Archive& archive) {
    archive("liquid_volume", sides_, &Crossing::liquid_volume);
    archive("gas_volume", sides_, &Crossing::gas_volume);
    archive("liquid_mass", sides_, &Crossing::liquid_mass);
    archive("gas_mass", sides_, &Crossing::gas_mass);
  }

private:
  std::vector<Crossing> sides_{std::size_t{2} * D};
};

} // namespace detail
} // namespace meniscus
