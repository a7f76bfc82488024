// A flow's keep() must name all of its state.

#include "../memory_archive.hpp"
#include "scenes.hpp"

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(2, AllMach);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(Stretched, LowMach);
SHARED_FLOW(Axisymmetric, Incompressible);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_FLOW(Axisymmetric, AllMach);

TEST_CASE_TEMPLATE("a restart changes no bit", Flow, examples::Flow<2, Incompressible>,
                   examples::Flow<2, LowMach>, examples::Flow<2, AllMach>,
                   examples::Flow<3, Incompressible>, examples::FlowOn<StretchedGrid<2>, LowMach>,
                   examples::FlowOn<AxisymmetricGrid<>, Incompressible>,
                   examples::FlowOn<AxisymmetricGrid<>, LowMach>,
                   examples::FlowOn<AxisymmetricGrid<>, AllMach>) {
  using Grid = typename Flow::Grid;
  for (const char* interface : interfaces) {
    for (const int first : {0, 4, 7}) {
      const Grid grid(first == 4 ? busy_box_with_ball<Grid>() : busy_box<Grid>());
      INFO(std::string(interface), " from step ", first);
      Flow unbroken = busy_flow<Flow>(grid, interface);
      while (unbroken.steps() < first) {
        unbroken.advance();
      }
      Flow restarted(grid, unbroken.options());
      copy_state(unbroken, restarted);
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
