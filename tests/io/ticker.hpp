#pragma once

#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/stretched_grid.hpp>
#include <meniscus/io/checkpoint.hpp>
#include <meniscus/io/io.hpp>

#include <sstream>

namespace ticker {

using namespace meniscus;
namespace fs = std::filesystem;
using Grid = StretchedGrid<3>;

inline Grid::Options box(int cells = 13) {
  return {.spacing = {graded_cells(cells, 1, 2), equal_cells(14, 2), graded_cells(12, 3, 0.5)},
          .sides = {.left = periodic(), .right = periodic()},
          .solids = {{Box{{0.5, 1, 2}, {2, 3, 4}}}}};
}

/// Its fields encode their places and the step, and its front has a triangle in some cells.
struct Ticker {
  explicit Ticker(const Grid::Options& options = box()) : box_(options), code(box_), marks(box_) {
    fill();
  }

  const Grid& grid() const { return box_; }
  const Ticker& interface() const { return *this; }
  double time() const { return static_cast<double>(step) / 8; }
  std::int64_t steps() const { return step; }
  std::span<const StageTime> stage_times() const { return {}; }
  StepLimit step_limit() const { return {0.125, "tick"}; }
  void visit_diagnostics(const auto& visit) const {
    visit(Diagnostic{"a,\"b\"", time(), static_cast<int>(step / 4)});
  }
  void visit_fields(const auto& visit) const { visit("code", code); }

  void advance(double /*dt*/) {
    ++step;
    fill();
  }

  void visit_elements(const auto& visit) const {
    for (std::size_t row = 0; row < centres.size(); row += 3) {
      const Point<3> x{centres[row], centres[row + 1], centres[row + 2]};
      visit(Vec<Point<3>, 3>{x, x + Point<3>{0.01, 0, 0}, x + Point<3>{0, 0.02, 0}});
    }
  }

  void keep(Archive& archive) {
    archive("step", step);
    archive("code", code);
    archive(extra, marks);
    archive.rows("centres", 3, centres, [&](std::span<const double> x) {
      return sum_over_axes<3>([&](int a) {
               return int{x[a] < box_.face_coordinate(a, 0) ||
                          x[a] > box_.face_coordinate(a, box_.layout().cells()[a])};
             }) == 0;
    });
  }

  void fill() {
    sample(box_, code, [&](Point<3> x) { return x[0] + 10 * x[1] + 100 * x[2] + 1000 * time(); });
    fill_halo(box_, code);
    marks.fill(static_cast<std::int8_t>(step));
    centres.clear();
    for_each_in_order(box_.interior(), [&](Cell<3> cell) {
      if (box_.global_number(cell) % 100 == step % 100) {
        const Point<3> x = cell_centre(box_, cell);
        centres.insert(centres.end(), x.begin(), x.end());
      }
    });
  }

  /// Whether all state is that of its step.
  bool is_whole() const {
    Ticker fresh = *this;
    fresh.fill();
    const IndexBox<3> all = box_.interior().grown(halo_width);
    const auto sorted = [](std::vector<double> values) {
      std::sort(values.begin(), values.end());
      return values;
    };
    return fresh.code.array(all) == code.array(all) && fresh.marks.array(all) == marks.array(all) &&
           sorted(fresh.centres) == sorted(centres);
  }

  Grid box_;
  Field<double, 3> code;
  Field<std::int8_t, 3> marks;
  std::vector<double> centres;
  std::int64_t step = 0;
  std::string extra = "marks";
};

inline std::string text_of(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

} // namespace ticker
