#pragma once

#include <meniscus/adaptive/detail/survey.hpp>
#include <meniscus/grid/halo.hpp>

#include <optional>
#include <string_view>

namespace meniscus::detail {

/// What the fields that a simulation shows, its inlets and the user's test ask of the grid.
template <Simulation S, int D>
[[gnu::cold]] Demand survey_flow(S& flow, const AdaptiveGrid<D>& options, const Lattice& lattice,
                                 const LatticeFaces& faces) {
  const auto& grid = flow.grid();
  using T = typename std::remove_cvref_t<decltype(grid)>::Scalar;
  const GridView view(grid);
  Survey<T> survey(lattice, faces, view);
  const auto values_of = [](const Field<T, D>& field) {
    return typename Survey<T>::Values{&field[Cell<D>{}], per_axis<3>([&](int axis) {
                                        return axis < D ? field.layout().stride()[axis] : 0;
                                      })};
  };
  const auto centre = [&](const Vec<int, 3>& index) {
    return cell_centre(grid, grid.layout().cell(first_axes<D>(index)));
  };
  // The halo of a field that is only shown may be out of date.
  const auto with_halo = [&](std::optional<Field<T, D>>& copy, const Field<T, D>& field) {
    fill_halo(grid, copy.emplace(field), {.width = 1});
    return values_of(*copy);
  };
  const bool reads_halo = grid.communicator().size() > 1 || lattice.periodic != Vec<bool, 3>{};
  std::optional<Field<T, D>> fraction;
  std::optional<Field<T, D>> scratch;
  flow.visit_fields([&]<std::destructible F>(std::string_view name, const F& field) {
    if constexpr (std::same_as<F, StaggeredField<T, D>>) {
      for (int axis = 0; axis < D; ++axis) {
        survey.add_field(name, values_of(field[axis]), axis);
      }
    } else if constexpr (std::same_as<F, Field<T, D>>) {
      if (name == "fraction") {
        survey.add_fraction(with_halo(fraction, field), [&](const Vec<int, 3>& index) {
          return options.released && (*options.released)(centre(index)) < 0;
        });
      } else {
        survey.add_field(name, reads_halo ? with_halo(scratch, field) : values_of(field), -1);
      }
    }
  });
  for (const OpenFace<D>& open : grid.open_faces()) {
    if (fraction && open.given_gas >= 0 &&
        std::abs(open.given_gas - (*fraction)[open.cell]) > 0.5) {
      survey.add_interface(per_axis<3>([&](int a) { return a < D ? open.cell.index[a] : 0; }));
    }
  }
  if (options.widest) {
    view.for_each_cell([&](const Vec<int, 3>& index) {
      const double width = options.widest(centre(index), flow.time());
      if (!(width >= 0)) {
        throw InvalidInput(message("the widest cell at ", centre(index), " and time ", flow.time(),
                                   " is ", width, "; it must not be negative"));
      }
      survey.add_widest(index, greater(width, options.finest));
    });
  }
  return survey.demand(options.tolerance, flow.step_limit().dt);
}

} // namespace meniscus::detail
