#pragma once

#include <meniscus/compressible/five_equation.hpp>
#include <meniscus/compressible/ghost_fluid.hpp>
#include <meniscus/compressible/lagrange_projection.hpp>

#include <variant>

namespace meniscus {

enum class SchemeKind { conservative, saurel_abgrall, glimm, mixed, ghost_fluid, five_equation };

/// The scheme that its options name at run time. It costs one branch a sweep, and spares a program
/// that offers them all from compiling its run loop and outputs for each.
template <GridPolicy G, RiemannSolver R = HllcRiemann> class AnyScheme {
  static constexpr int D = G::dimension;

public:
  struct Options {
    SchemeKind kind = SchemeKind::ghost_fluid;
    /// Only the five-equation scheme takes any.
    FiveEquationOptions physics{};
  };

  AnyScheme(const G& grid, const StiffenedMixture& mixture, const Options& options = {})
      : chosen_(choose(grid, mixture, options)) {}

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

  void uncut(CompressibleFields<G>& fields) {
    if (Diffuse* const scheme = diffuse()) {
      scheme->uncut(fields);
    }
  }

  void cut(CompressibleFields<G>& fields) {
    if (Diffuse* const scheme = diffuse()) {
      scheme->cut(fields);
    }
  }

  const CellField<G>* gas_mass_fraction() const {
    return diffuse() ? diffuse()->gas_mass_fraction() : nullptr;
  }

  Cavities<G> cavities() const { return diffuse() ? diffuse()->cavities() : Cavities<G>{}; }

  void begin_step(const CompressibleFields<G>& fields) {
    if (Diffuse* const scheme = diffuse()) {
      scheme->begin_step(fields);
    }
  }

  FailedCell<D> end_step(CompressibleFields<G>& fields, double dt, double time) {
    return diffuse() ? diffuse()->end_step(fields, dt, time) : std::nullopt;
  }

  StepLimit step_limit(const CompressibleFields<G>& fields) const {
    return diffuse() ? diffuse()->step_limit(fields) : StepLimit{};
  }

  bool is_viscous() const { return diffuse() && diffuse()->is_viscous(); }

  void keep(Archive& archive) {
    constexpr std::string_view names[] = {"conservative", "saurel_abgrall", "glimm",
                                          "mixed",        "ghost_fluid",    "five_equation"};
    std::visit([&](auto& scheme) { archive.part(names[chosen_.index()], scheme); }, chosen_);
  }

private:
  using Diffuse = FiveEquation<G, R>;
  using Chosen = std::variant<ConservativeRemap<G, R>, SaurelAbgrallRemap<G, R>, GlimmRemap<G, R>,
                              MixedRemap<G, R>, GhostFluid<G, R>, Diffuse>;

  Diffuse* diffuse() { return std::get_if<Diffuse>(&chosen_); }
  const Diffuse* diffuse() const { return std::get_if<Diffuse>(&chosen_); }

  static Chosen choose(const G& grid, const StiffenedMixture& mixture, const Options& options) {
    if (options.kind != SchemeKind::five_equation && options.physics != FiveEquationOptions{}) {
      throw InvalidInput("gravity, viscosity, surface tension or a vapour pressure is given; the "
                         "scheme must then be five_equation");
    }
    switch (options.kind) {
    case SchemeKind::five_equation:
      return Diffuse(grid, mixture, options.physics);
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
