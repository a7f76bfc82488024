#pragma once

#include <meniscus/compressible/compressible.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

namespace support {

using enum meniscus::SchemeKind;

inline constexpr meniscus::SchemeKind all_schemes[] = {conservative, saurel_abgrall, glimm,
                                                       mixed,        ghost_fluid,    five_equation};
inline constexpr meniscus::SchemeKind contact_schemes[] = {saurel_abgrall, glimm, mixed,
                                                           ghost_fluid, five_equation};

inline bool keeps_sharp(meniscus::SchemeKind kind) {
  return kind == glimm || kind == mixed || kind == ghost_fluid;
}

inline doctest::Approx relative(double value, double tolerance) {
  return doctest::Approx(value).scale(0).epsilon(tolerance);
}

/// The sum of the history's columns whose names start so.
inline double column_sum(const auto& flow, std::string_view start) {
  double total = 0;
  flow.visit_diagnostics([&](const meniscus::Diagnostic& column) {
    total += column.name.starts_with(start) ? column.value : 0;
  });
  return total;
}

inline void advance_to(auto& flow, double time) {
  while (flow.time() < time * (1 - 1e-14)) {
    flow.advance(std::min(flow.step_limit().dt, time - flow.time()));
  }
}

/// The mean of `measure(centre, state, fraction)` over the cells. A NaN shows in it.
inline double mean(const auto& flow, const auto& measure) {
  double total = 0;
  for_each_in_order(flow.grid().interior(), [&](auto cell) {
    total += measure(cell_centre(flow.grid(), cell), flow.fields().at(cell),
                     flow.fields().fraction[cell]);
  });
  return total / cell_count(flow.grid());
}

/// The largest relative departure of any cell from that velocity and pressure.
inline double disturbance(const auto& flow, const auto& uniform) {
  double worst = 0;
  for_each_in_order(flow.grid().interior(), [&](auto cell) {
    const auto state = flow.fields().at(cell);
    worst = std::max({worst, std::abs(state.pressure / uniform.pressure - 1),
                      norm(state.velocity - uniform.velocity) / (1 + norm(uniform.velocity))});
  });
  return worst;
}

inline bool is_sharp(const auto& flow) {
  return mean(flow, [](auto, auto, double fraction) { return fraction * (1 - fraction); }) == 0;
}

} // namespace support
