#pragma once

// When to change the grid, and to what. A new grid has a margin beyond what the flow asks for, and
// stands until that is used up. Each end of each axis learns its own margin, so the fine cells
// reach ahead of a bubble and not beside it. Only steps are counted, so a restart decides alike.

#include <meniscus/adaptive/detail/axis_plan.hpp>
#include <meniscus/adaptive/detail/survey.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/crossing.hpp>

#include <cstdint>
#include <utility>

namespace meniscus::detail {

class Adaptation {
public:
  /// The fine cells beyond a surface: what the interface's stencils and the remap's reach.
  static constexpr double guard = 3;

  /// `fixed` holds for ever. An axis has at least `least_cells`, if the lattice has so many.
  [[gnu::cold]] Adaptation(const Lattice& lattice, double growth, int least_cells, Needs fixed)
      : lattice_(lattice), growth_(growth), least_cells_(least_cells), fixed_(std::move(fixed)),
        faces_(plan({})) {}

  const Lattice& lattice() const { return lattice_; }
  const LatticeFaces& faces() const { return faces_; }
  std::int64_t regrids() const { return regrids_; }
  bool is_due(std::int64_t step) const { return step >= next_survey_; }

  /// The grid for those needs and the fixed ones.
  [[gnu::cold]] LatticeFaces plan(Needs needs) const {
    LatticeFaces faces = LatticeFaces::filled({0, 1});
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      for (Need& need : needs[axis]) {
        need.low -= margins_[side_number(axis, End::low)];
        need.high += margins_[side_number(axis, End::high)];
      }
      needs[axis].insert(needs[axis].end(), fixed_[axis].begin(), fixed_[axis].end());
      faces[axis] = AxisPlan(lattice_.cells[axis], lattice_.periodic[axis], std::move(needs[axis]),
                             growth_, lattice_.cells[axis] / least_cells_)
                        .faces();
    }
    return faces;
  }

  /// Takes other faces, if the present ones are too coarse or much too many. Returns whether it
  /// has.
  [[gnu::cold]] bool revise(const Demand& demand, std::int64_t step) {
    // A step with waves costs less than a survey, and on a line more cells cost little.
    const double travel = demand.has_waves ? (lattice_.dimension == 1 ? 48 : 12) : 2;
    const double steps =
        clamped(travel / greater(demand.courant, 1e-3), 2.0, most_steps_between_surveys);
    next_survey_ = step + static_cast<int>(demand.has_waves ? travel : steps);
    Needs needs;
    Vec<bool, 6> short_of{};
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      needs[axis] = fine_needs(demand, axis, guard + travel);
      find_shortfalls(axis, needs[axis], demand.fineness[axis], short_of);
    }
    const bool is_short = short_of != Vec<bool, 6>{};
    if (is_short && step > 0) {
      learn_margins(short_of, step - last_regrid_, demand.has_waves);
    }
    if (!is_short && step > 0 && step < last_plan_ + steps_between_regrids) {
      return false;
    }
    last_plan_ = step;
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      add_smooth_needs(axis, demand.fineness[axis], needs[axis]);
    }
    LatticeFaces faces = plan(std::move(needs));
    if (faces == faces_ || (!is_short && cells_of(faces) > 0.75 * cells_of(faces_))) {
      return false;
    }
    faces_ = std::move(faces);
    last_regrid_ = step;
    regrids_ += step > 0 ? 1 : 0;
    return true;
  }

  /// Takes the grid for the needs of the start.
  void start(const Needs& needs) { faces_ = plan(needs); }

  [[gnu::cold]] void keep(Archive& archive) {
    std::vector<double> own(lattice_.cells.begin(), lattice_.cells.end());
    std::vector<double> saved = own;
    archive("lattice", saved);
    if (saved != own) {
      throw InvalidInput(message("the box is ", lattice_.cells, " of the finest cells; it must be ",
                                 Point<3>{saved.at(0), saved.at(1), saved.at(2)},
                                 ", as it was when saved"));
    }
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      archive(std::string("faces_") + axis_name(axis), faces_[axis]);
    }
    archive("margins", margins_);
    archive("next_survey", next_survey_);
    archive("last_plan", last_plan_);
    archive("last_regrid", last_regrid_);
    archive("regrids", regrids_);
  }

private:
  /// A survey costs about a fifth of a step, and a regrid about four steps.
  static constexpr double most_steps_between_surveys = 8;
  static constexpr std::int64_t steps_between_regrids = 80;
  static constexpr double least_margin = 2;
  /// A cell may be that much wider than a field's details ask, and a new one is that much finer.
  static constexpr double slack = 1.3;

  AxisFaces along(int axis) const { return {faces_[axis], lattice_.periodic[axis]}; }

  /// The stretches that must lie on the lattice: the interface and the shocks, and `beyond` them.
  std::vector<Need> fine_needs(const Demand& demand, int axis, double beyond) const {
    const std::vector<double>& faces = faces_[axis];
    std::vector<Need> needs;
    for (std::size_t cell = 0; cell + 1 < faces.size(); ++cell) {
      if (demand.interface[axis][cell] > 0 ||
          (demand.has_waves && demand.fineness[axis][cell] > 1)) {
        if (needs.empty() || needs.back().high < faces[cell] - beyond) {
          needs.push_back({faces[cell] - beyond, 0});
        }
        needs.back().high = faces[cell + 1] + beyond;
      }
    }
    return needs;
  }

  [[gnu::cold]] void add_smooth_needs(int axis, const std::vector<double>& fineness,
                                      std::vector<Need>& needs) const {
    const std::vector<double>& faces = faces_[axis];
    for (std::size_t cell = 0; cell < fineness.size(); ++cell) {
      if (fineness[cell] * slack * lattice_.cells[axis] > least_cells_) {
        needs.push_back({faces[cell], faces[cell + 1], greater(1 / (slack * fineness[cell]), 1.0)});
      }
    }
  }

  /// Notes towards which ends the cells are too wide.
  void find_shortfalls(int axis, const std::vector<Need>& fine, const std::vector<double>& fineness,
                       Vec<bool, 6>& short_of) const {
    const AxisFaces faces = along(axis);
    const auto note = [&](int cell) {
      const int later = faces.periodic() ? cell : greater(cell, 1);
      short_of[side_number(axis, End{faces.width(later) > faces.width(later - 1)})] = true;
    };
    for (const Need& need : fine) {
      const double low = faces.periodic() ? need.low : greater(need.low, 0.0);
      const double high = faces.periodic() ? need.high : lesser(need.high, lattice_.cells[axis]);
      for (int cell = faces.face_below(low); faces[cell] < high; ++cell) {
        if (faces.width(cell) != 1) {
          note(cell);
        }
      }
    }
    for (int cell = 0; cell < faces.cells(); ++cell) {
      if (faces.width(cell) * lesser(fineness[cell], 1 / slack) > slack) {
        note(cell);
      }
    }
  }

  void learn_margins(const Vec<bool, 6>& short_of, std::int64_t steps, bool has_waves) {
    const double aim = (has_waves ? 4.0 : 1.0) * steps_between_regrids;
    const double factor = clamped(aim / static_cast<double>(steps + 1), 0.7, 2.0);
    for (int side = 0; side < 2 * lattice_.dimension; ++side) {
      const double most =
          greater(16.0, along(side / 2).cells() / (lattice_.dimension == 1 ? 6.0 : 10.0));
      margins_[side] =
          clamped(margins_[side] * (short_of[side] ? factor : 0.9), least_margin, most);
    }
  }

  Lattice lattice_;
  double growth_;
  int least_cells_;
  Needs fixed_;
  /// Towards the low and the high end of each axis, in fine cells.
  std::vector<double> margins_ = std::vector<double>(6, least_margin);
  LatticeFaces faces_;
  std::int64_t next_survey_ = 0;
  std::int64_t last_plan_ = 0;
  std::int64_t last_regrid_ = 0;
  std::int64_t regrids_ = 0;
};

} // namespace meniscus::detail
