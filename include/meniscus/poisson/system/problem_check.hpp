#pragma once

// Refuses an elliptic problem that is ill-posed or does not fit the grid.

#include <meniscus/core/reduce.hpp>
#include <meniscus/poisson/problem.hpp>

#include <cmath>
#include <limits>
#include <string_view>

namespace meniscus::detail {

template <GridPolicy G> void require_one_block(const G& grid, std::string_view solver) {
  if (grid.communicator().size() > 1) {
    throw InvalidInput(message("the grid has ", grid.communicator().size(), " blocks; ", solver,
                               " needs one, so use Multigrid with its default coarsening"));
  }
}

struct ValueRange {
  double smallest = 0;
  double largest = 0;
  double smallest_positive = 0;
};

struct ProblemRanges {
  ValueRange coefficient;
  ValueRange diagonal;
};

template <GridPolicy G, Number V>
[[gnu::cold]] void require_on_grid(const G& grid, std::string_view name,
                                   const Field<V, G::dimension>& field) {
  if (field.layout() != grid.layout()) {
    throw InvalidInput(message(name, " has ", field.layout().cells(),
                               " cells; it must be made on the solver's grid of ",
                               grid.layout().cells()));
  }
}

/// The range of a field that must be finite and positive, or zero if that is allowed.
template <GridPolicy G>
[[gnu::cold]] ValueRange checked_range(const G& grid, std::string_view name,
                                       const IndexBox<G::dimension>& box, const CellField<G>& field,
                                       bool zero_allowed) {
  using T = typename G::Scalar;
  require_on_grid(grid, name, field);
  const Vec<double, 3> extremes = maximum(grid, box, [v = field.read()](Cell<G::dimension> c) {
    // A NaN counts as infinite.
    constexpr T infinity = std::numeric_limits<T>::infinity();
    return Vec<T, 3>{v[c] < infinity ? v[c] : infinity, -v[c], v[c] > 0 ? -v[c] : -infinity};
  });
  const auto allowed = [=](double value) {
    return std::isfinite(value) && (zero_allowed ? value >= 0 : value > 0);
  };
  if (!allowed(extremes[0]) || !allowed(-extremes[1])) {
    const auto cell = find_cell(box, [&](Cell<G::dimension> c) { return !allowed(field[c]); });
    throw InvalidInput(
        message(name,
                cell ? message(" is ", field[*cell], " in cell ", global_index(grid, *cell))
                     : " is out of range",
                zero_allowed ? "; it must be zero or positive, and finite"
                             : "; it must be positive and finite"));
  }
  return {-extremes[1], extremes[0], -extremes[2]};
}

/// A shut face could cut off cells that nothing ties down, unless both sides have a diagonal. Those
/// that solids cut off are looked after.
template <GridPolicy G>
[[gnu::cold]] void check_blocked_faces(const G& grid, std::string_view name, int axis,
                                       const CellField<G>& coefficient,
                                       const CellField<G>* diagonal) {
  const Cell<G::dimension> unit = grid.layout().unit(axis);
  // The count is quick, and only a face beyond those of the solids needs a search.
  std::ptrdiff_t by_solids = 0;
  for (const Cell<G::dimension> face : grid.solids().shut_faces(axis)) {
    by_solids += coefficient[face] == 0 ? 1 : 0;
  }
  const double shut =
      sum(grid, grid.layout().faces(axis),
          [v = coefficient.read()](Cell<G::dimension> c) { return v[c] == 0 ? 1.0 : 0.0; });
  double expected[] = {static_cast<double>(by_solids)};
  grid.communicator().sum(expected);
  if (shut == expected[0]) {
    return;
  }
  const auto is_shut = [&](Cell<G::dimension> face, Cell<G::dimension> beyond) {
    return coefficient[face] == 0 && !grid.solids().contains(beyond);
  };
  const auto cell = find_cell(grid.interior(), [&](Cell<G::dimension> c) {
    return (is_shut(c, c - unit) || is_shut(c + unit, c + unit)) && !grid.solids().contains(c) &&
           (diagonal == nullptr || (*diagonal)[c] == 0);
  });
  if (grid.communicator().any(cell.has_value())) {
    throw InvalidInput(message(
        name, " is 0 on a face", cell ? message(" of cell ", global_index(grid, *cell)) : "",
        "; it must be positive where the diagonal is zero and no solid shuts the face"));
  }
}

template <GridPolicy G>
void check_periodic_faces(const G& grid, std::string_view name, int axis,
                          const CellField<G>& coefficient) {
  const Communicator& blocks = grid.communicator();
  if (!grid.periodic(axis) || !blocks.holds_end(axis, End::low) ||
      !blocks.holds_end(axis, End::high)) {
    return;
  }
  const Cell<G::dimension> period = grid.layout().cells()[axis] * grid.layout().unit(axis);
  const auto cell = find_cell(grid.interior().sliced(axis, 0, 1), [&](Cell<G::dimension> c) {
    return std::abs(coefficient[c] - coefficient[c + period]) > 1e-3 * coefficient[c];
  });
  if (cell) {
    throw InvalidInput(message(name, " is ", coefficient[*cell], " in cell ", cell->index, " but ",
                               coefficient[*cell + period],
                               " on the same face at the other periodic side; they must be equal"));
  }
}

template <GridPolicy G> [[gnu::cold]] void check_regions(const G& grid, const RegionTerm<G>& term) {
  if (term.label == nullptr || term.weight == nullptr) {
    throw InvalidInput("the region term's label or weight is null; both must point to fields");
  }
  require_on_grid(grid, "the regions' label", *term.label);
  checked_range(grid, "the regions' weight", grid.interior(), *term.weight, true);
  const auto label = term.label->read();
  const auto count = static_cast<std::int32_t>(term.strength.size());
  const auto unknown = [=](Cell<G::dimension> c) { return label[c] >= count ? 1.0F : 0.0F; };
  if (maximum(grid, grid.interior(), unknown) > 0) {
    const auto cell =
        find_cell(grid.interior(), [&](Cell<G::dimension> c) { return unknown(c) > 0; });
    throw InvalidInput(
        message("the regions' label",
                cell ? message(" is ", label[*cell], " in cell ", global_index(grid, *cell))
                     : " is too large",
                "; it must be below the number of strengths, ", count));
  }
  for (const double strength : term.strength) {
    require_non_negative("the strength of a region", strength);
  }
}

template <GridPolicy G>
[[gnu::cold]] ProblemRanges checked_ranges(const G& grid, const EllipticProblem<G>& problem) {
  if (problem.coefficient == nullptr) {
    throw InvalidInput("the problem's coefficient is null; it must point to a face field");
  }
  ProblemRanges ranges{.coefficient = {HUGE_VAL, 0, HUGE_VAL}, .diagonal = {}};
  if (problem.diagonal != nullptr) {
    ranges.diagonal = checked_range(grid, "the diagonal", grid.interior(), *problem.diagonal, true);
  }
  constexpr std::string_view names[] = {"the coefficient along x", "the coefficient along y",
                                        "the coefficient along z"};
  for (int axis = 0; axis < G::dimension; ++axis) {
    const CellField<G>& coefficient = (*problem.coefficient)[axis];
    const ValueRange along =
        checked_range(grid, names[axis], grid.layout().faces(axis), coefficient,
                      ranges.diagonal.largest > 0 || !grid.solids().empty());
    if (along.smallest == 0 && ranges.diagonal.smallest == 0) {
      check_blocked_faces(grid, names[axis], axis, coefficient, problem.diagonal);
    }
    check_periodic_faces(grid, names[axis], axis, coefficient);
    ranges.coefficient = {lesser(ranges.coefficient.smallest, along.smallest),
                          greater(ranges.coefficient.largest, along.largest),
                          lesser(ranges.coefficient.smallest_positive, along.smallest_positive)};
  }
  if (problem.regions) {
    check_regions(grid, *problem.regions);
  }
  return ranges;
}

} // namespace meniscus::detail
