#pragma once

#include <meniscus/compressible/ghost_fluid.hpp>
#include <meniscus/compressible/lagrange_projection.hpp>

#include <variant>

namespace meniscus {

enum class SchemeKind { conservative, saurel_abgrall, glimm, mixed, ghost_fluid };

/// The scheme that its options name at run time. It costs one branch a sweep, and spares a program
/// that offers all five from compiling its run loop and outputs five times.
template <GridPolicy G, RiemannSolver R = HllcRiemann> class AnyScheme {
  static constexpr int D = G::dimension;

public:
  struct Options {
    SchemeKind kind = SchemeKind::ghost_fluid;
  };

  AnyScheme(const G& grid, const StiffenedMixture& mixture, const Options& options = {})
      : chosen_(choose(grid, mixture, options.kind)) {}

  void paint(const Shape<D>& shape, Phase phase) {
    std::visit([&](auto& scheme) { scheme.paint(shape, phase); }, chosen_);
  }

  void start(const CompressibleFields<G>& fields) {
    std::visit([&](auto& scheme) { scheme.start(fields); }, chosen_);
  }

  FailedCell<D> sweep(CompressibleFields<G>& now, CompressibleFields<G>& next, const Sweep& sweep,
                      detail::Openings<G>& openings) {
    return std::visit([&](auto& scheme) { return scheme.sweep(now, next, sweep, openings); },
                      chosen_);
  }

  double gas_volume(const CompressibleFields<G>& fields) const {
    return std::visit([&](const auto& scheme) { return scheme.gas_volume(fields); }, chosen_);
  }

  void visit_fields(std::invocable<std::string_view, const CellField<G>&> auto&& visit) const {
    std::visit([&](const auto& scheme) { scheme.visit_fields(visit); }, chosen_);
  }

  void keep(Archive& archive) {
    constexpr std::string_view names[] = {"conservative", "saurel_abgrall", "glimm", "mixed",
                                          "ghost_fluid"};
    std::visit([&](auto& scheme) { archive.part(names[chosen_.index()], scheme); }, chosen_);
  }

private:
  using Chosen = std::variant<ConservativeRemap<G, R>, SaurelAbgrallRemap<G, R>, GlimmRemap<G, R>,
                              MixedRemap<G, R>, GhostFluid<G, R>>;

  static Chosen choose(const G& grid, const StiffenedMixture& mixture, SchemeKind kind) {
    switch (kind) {
    case SchemeKind::conservative:
      return ConservativeRemap<G, R>(grid, mixture);
    case SchemeKind::saurel_abgrall:
      return SaurelAbgrallRemap<G, R>(grid, mixture);
    case SchemeKind::glimm:
      return GlimmRemap<G, R>(grid, mixture);
    case SchemeKind::mixed:
      return MixedRemap<G, R>(grid, mixture);
    default:
      return GhostFluid<G, R>(grid, mixture);
    }
  }

  Chosen chosen_;
};

} // namespace meniscus
