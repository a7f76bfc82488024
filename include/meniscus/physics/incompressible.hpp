#pragma once

#include <meniscus/physics/pressure_model.hpp>

namespace meniscus {

struct IncompressibleOptions {
  /// Whether to follow each bubble, for its diagnostics and its merging and splitting.
  bool track_regions = false;
};

/// Both fluids keep their density, so the velocity has no divergence.
template <GridPolicy G> class Incompressible {
public:
  using Options = IncompressibleOptions;
  static constexpr bool compressible = false;

  Incompressible(const G& /*grid*/, const Liquid& /*liquid*/, const Gas& /*gas*/,
                 const Options& options = {})
      : options_(options) {}

  bool tracks_regions() const { return options_.track_regions; }

private:
  Options options_;
};

} // namespace meniscus
