#pragma once

#include <meniscus/grid/crossing.hpp>
#include <meniscus/grid/domain.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace meniscus {

/// Where the energy of a flow is, and where it came from. Heat counts from the start, inwards, and
/// on an open side it includes the enthalpy that the fluid carries.
struct EnergyBudget {
  /// Of the liquid, the gas and the solids that conduct.
  double internal = 0;
  /// By `2 * axis + end`.
  std::vector<double> through_sides;
  /// From the walls of each solid that does not conduct.
  std::vector<double> from_solids;
  double from_source = 0;
  /// The heat per time in the last step, by each side and then from each of those solids. It is
  /// zero until a restarted flow has taken a step.
  std::vector<double> heat_flows{};

  double heat_in() const {
    return std::accumulate(through_sides.begin(), through_sides.end(), from_source) +
           std::accumulate(from_solids.begin(), from_solids.end(), 0.0);
  }
};

namespace detail {

/// The internal energy, and the heat from each side and solid that can give any.
template <GridPolicy G>
void visit_budget(const G& grid, const EnergyBudget& budget, bool has_source,
                  std::invocable<Diagnostic> auto&& visit) {
  constexpr std::string_view names[] = {"heat_in_left", "heat_in_right", "heat_in_bottom",
                                        "heat_in_top",  "heat_in_back",  "heat_in_front"};
  visit(Diagnostic{"internal_energy", budget.internal, -1, true});
  for (int number = 0; number < 2 * G::dimension; ++number) {
    const Side& side = grid.sides()(number / 2, both_ends[number % 2]);
    if (side.is_open() || !side.is_insulated()) {
      visit(Diagnostic{names[number], budget.through_sides[number], -1, true});
    }
  }
  for (int number = 0; number < std::ssize(budget.from_solids); ++number) {
    if (!grid.solids().all()[number].wall.is_insulated()) {
      visit(Diagnostic{"heat_in_solid", budget.from_solids[number], number, true});
    }
  }
  if (has_source) {
    visit(Diagnostic{"heat_in_source", budget.from_source, -1, true});
  }
}

/// The heat that enters by each side, then each solid, then the source.
template <GridPolicy G> class HeatAccounts {
  static constexpr int sides = 2 * G::dimension;

public:
  [[gnu::cold]] explicit HeatAccounts(const G& grid)
      : grid_(grid), step_(sides + grid.solids().all().size() + 1), total_(step_.size()),
        flows_(step_.size()) {}

  // This block's part of the present step.
  void open() { std::ranges::fill(step_, 0); }
  double& side(int axis, End end) { return step_[side_number(axis, end)]; }
  double& solid(const Solid<G::dimension>& solid) {
    return step_[sides + (&solid - grid_.solids().all().data())];
  }
  double& source() { return step_.back(); }

  /// `refused` is heat that would have taken the fluid beyond the temperatures of its walls.
  [[gnu::cold]] void close(double refused, double dt) {
    grid_.communicator().sum(step_);
    double gross = 0;
    for (const double heat : step_) {
      gross += std::abs(heat);
    }
    for (std::size_t item = 0; item < step_.size(); ++item) {
      const double heat = gross > 0 ? step_[item] - refused * std::abs(step_[item]) / gross : 0;
      total_[item] += heat;
      flows_[item] = heat / dt;
    }
  }

  /// Heat that has left by the open sides, which share it alike.
  void let_out(double heat) {
    const auto is_open = [&](int side) {
      return grid_.sides()(side / 2, both_ends[side % 2]).is_open();
    };
    const int count = sum_over_axes<sides>([&](int side) { return int{is_open(side)}; });
    for (int side = 0; side < sides; ++side) {
      total_[side] -= is_open(side) ? heat / count : 0;
    }
  }

  EnergyBudget budget(double internal) const {
    return {internal,
            {total_.begin(), total_.begin() + sides},
            {total_.begin() + sides, total_.end() - 1},
            total_.back(),
            {flows_.begin(), flows_.end() - 1}};
  }

  void keep(Archive& archive) { archive("heat_in", total_); }

private:
  G grid_;
  std::vector<double> step_;
  std::vector<double> total_;
  std::vector<double> flows_;
};

} // namespace detail
} // namespace meniscus
