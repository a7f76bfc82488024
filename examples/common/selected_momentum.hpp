#pragma once

#include <meniscus/physics/crank_nicolson.hpp>
#include <meniscus/physics/flux_corrected.hpp>
#include <meniscus/physics/two_velocity.hpp>

#include <string>
#include <variant>

namespace examples {

struct MomentumChoice {
  std::string name = "flux-corrected";
  meniscus::FluxCorrectedOptions flux_corrected{};
};

/// A momentum scheme that is chosen at run time.
template <meniscus::GridPolicy G> class SelectedMomentum {
  using State = meniscus::MomentumState<G>;
  using TwoVelocity = meniscus::TwoVelocity<G>;
  using Scheme = std::variant<meniscus::FluxCorrected<G>, TwoVelocity, meniscus::CrankNicolson<G>>;

public:
  using Options = MomentumChoice;

  explicit SelectedMomentum(const G& grid, const Options& options = {})
      : chosen_(make(grid, options)) {}

  void transport(const State& state, double kick, meniscus::FaceField<G>& acceleration) {
    std::visit([&](auto& scheme) { scheme.transport(state, kick, acceleration); }, chosen_);
  }

  bool needs_sharp_density() const { return std::holds_alternative<TwoVelocity>(chosen_); }

  void keep(meniscus::Archive& archive) {
    std::visit([&](auto& scheme) { archive.part("scheme", scheme); }, chosen_);
  }

private:
  static Scheme make(const G& grid, const Options& options) {
    if (options.name == "flux-corrected") {
      return meniscus::FluxCorrected<G>(grid, options.flux_corrected);
    }
    if (options.name == "two-velocity") {
      return TwoVelocity(grid);
    }
    if (options.name == "plain") {
      return meniscus::CrankNicolson<G>(grid);
    }
    throw meniscus::InvalidInput("there is no momentum scheme \"" + options.name + "\"");
  }

  Scheme chosen_;
};

} // namespace examples
