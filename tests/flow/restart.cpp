// A flow's keep() must name all of its state.

#include "scenes.hpp"

#include <cstring>
#include <map>

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(2, AllMach);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Stretched, LowMach);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_FLOW(Axisymmetric, AllMach);

namespace {

class Memory final : public Archive {
public:
  bool loading = false;
  std::map<std::string, std::string> entries;

  bool is_loading() const override { return loading; }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    const Vec<int, 3> halo =
        per_axis<3>([&](int a) { return field.stride[a] != 0 ? field.halo : 0; });
    const IndexBox<3> box{-1 * halo, field.cells + halo, field.stride};
    std::size_t place = 0;
    for_each_in_order(box, [&, &bytes = entries[name]](Cell<3> cell) {
      char* const value =
          static_cast<char*>(field.origin) + cell.offset * static_cast<int>(field.item_size);
      if (loading) {
        place += bytes.copy(value, field.item_size, place);
      } else {
        bytes.append(value, field.item_size);
      }
    });
  }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    if (loading) {
      numbers.resize(entries.at(name).size() / sizeof(double));
      entries.at(name).copy(reinterpret_cast<char*>(numbers.data()), std::string::npos);
    } else {
      CHECK(entries
                .emplace(name, std::string(reinterpret_cast<char*>(numbers.data()),
                                           numbers.size() * sizeof(double)))
                .second);
    }
  }

  void keep_rows(const std::string& name, int /*width*/, std::vector<double>& own,
                 const RowTest& /*is_mine*/) override {
    keep_numbers(name, own);
  }
};

} // namespace

TEST_CASE_TEMPLATE("a restart changes no bit", Flow, examples::Flow<2, Incompressible>,
                   examples::Flow<2, LowMach>, examples::Flow<2, AllMach>,
                   examples::Flow<3, Incompressible>, examples::FlowOn<StretchedGrid<2>, LowMach>,
                   examples::FlowOn<AxisymmetricGrid<>, Incompressible>,
                   examples::FlowOn<AxisymmetricGrid<>, LowMach>,
                   examples::FlowOn<AxisymmetricGrid<>, AllMach>) {
  const typename Flow::Grid grid(busy_box<typename Flow::Grid>());
  for (const char* interface : interfaces) {
    for (const int first : {0, 7}) {
      INFO(std::string(interface), " from step ", first);
      Flow unbroken = busy_flow<Flow>(grid, interface);
      while (unbroken.steps() < first) {
        unbroken.advance();
      }
      Memory saved;
      unbroken.keep(saved);
      saved.loading = true;
      Flow restarted(grid, unbroken.options());
      restarted.keep(saved);
      CHECK(diagnostics(restarted) == diagnostics(unbroken));
      for (Flow* flow : {&unbroken, &restarted}) {
        while (flow->steps() < 12) {
          flow->advance();
        }
      }
      CHECK(diagnostics(restarted) == diagnostics(unbroken));
      CHECK(bool(restarted.fraction() == unbroken.fraction()));
      CHECK(bool(restarted.velocity(1) == unbroken.velocity(1)));
      CHECK(bool(restarted.pressure() == unbroken.pressure()));
      CHECK(bool(restarted.temperature() == unbroken.temperature()));
    }
  }
}
