// A pressure model written outside the library: each bubble is isothermal, and its pressure is
// implicit by backward Euler, so ringing dies out whatever the step.
//
// It passes the library's conformance check.

#include <meniscus/flow/conformance.hpp>
#include <meniscus/meniscus.hpp>

#include <iostream>

using namespace meniscus;

namespace {

template <GridPolicy G> class Isothermal {
  using C = Cell<G::dimension>;

public:
  struct Options {};
  static constexpr bool compressible = true;

  Isothermal(const G& grid, const Liquid& /*liquid*/, const Gas& gas, const Options& /*options*/)
      : gas_constant_(gas.gas_constant()), matter_(grid, gas.density) {}

  bool liquid_dilates() const { return false; }
  /// That is, without an energy equation.
  GasLaw law() const { return GasLaw::isentropic; }
  const GasMatter<G>& matter() const { return matter_; }
  RegionGas region(int number) const { return ledger_.records()[number]; }
  double lost_mass() const { return ledger_.lost_mass(); }
  double escaped_mass() const { return ledger_.escaped_mass(); }
  double reference_pressure() const { return reference_; }
  StepLimit step_limit() const { return {}; }

  void start(const GasSurroundings<G>& gas, std::span<const RegionGas> added, double pressure) {
    reference_ = pressure;
    ledger_.restart(added);
    ledger_.inherit(gas, false);
    for (int region = 0; region < gas.regions.count(); ++region) {
      ledger_.records()[region].mass = measured_mass(gas, region);
    }
    publish(gas);
  }

  /// In a bubble, div u = -(mean pressure - P) / (P dt).
  void constrain(const GasSurroundings<G>& gas, const Capillarity<G>& /*capillarity*/,
                 const StepTimes& step, CellField<G>& rhs, EllipticProblem<G>& problem) {
    const auto stiffness = [&](int number) {
      return region(number).pressure * step.dt * step.kick;
    };
    strength_.resize(gas.regions.count());
    for (int number = 0; number < gas.regions.count(); ++number) {
      strength_[number] = 1 / (stiffness(number) * gas.regions.volumes()[number]);
    }
    gas.regions.for_each_cell([&](C cell, int number) {
      rhs[cell] += gas.fraction[cell] * (region(number).pressure - reference_) / stiffness(number);
    });
    problem.regions = RegionTerm<G>{&gas.regions.label(), &gas.fraction, strength_};
  }

  double respond(const GasSurroundings<G>& /*gas*/, const StepTimes& /*step*/,
                 const CellField<G>& /*pressure*/, const FaceField<G>& /*velocity*/) {
    return 0;
  }

  void follow(const GasSurroundings<G>& gas, const StepTimes& /*step*/) {
    ledger_.inherit(gas, false);
    ledger_.settle_masses(gas, [&](int number) { return measured_mass(gas, number); });
    publish(gas);
  }

  void keep(Archive& archive) {
    archive.part("gas", matter_);
    archive.part("regions", ledger_);
  }

private:
  double measured_mass(const GasSurroundings<G>& gas, int number) const {
    return region(number).pressure * gas.regions.volumes()[number] /
           (gas_constant_ * region(number).temperature);
  }

  /// Boyle's law gives each bubble the pressure that holds its mass.
  void publish(const GasSurroundings<G>& gas) {
    for (int number = 0; number < gas.regions.count(); ++number) {
      ledger_.records()[number].pressure *= region(number).mass / measured_mass(gas, number);
    }
    gas.regions.for_each_cell([&](C cell, int number) {
      matter_.density[cell] = region(number).mass / gas.regions.volumes()[number];
    });
  }

  double gas_constant_;
  double reference_ = 0;
  GasMatter<G> matter_;
  GasLedger ledger_;
  std::vector<double> strength_;
};

} // namespace

int main() try {
  const std::vector<std::string> faults = pressure_model_faults<Isothermal, 1>();
  for (const std::string& fault : faults) {
    std::cerr << fault << '\n';
  }
  std::cout << faults.size() << " faults\n";
  return faults.empty() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
