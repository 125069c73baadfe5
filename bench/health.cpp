// bench/run health [DATA_FOLDER]
// Prints how closely the gauge's learned health follows the lab's over the lives of real cells.

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#include "health_replay.hpp"

using namespace gaugeway::bench;

int main(int argc, char** argv) {
  const char* data = argc > 1 ? argv[1] : std::getenv("GAUGEWAY_TEST_DATA");
  if (data == nullptr) data = GAUGEWAY_DATA_DIR;
  std::string table =
      "| Full | Cell | Discharges (in range) | RMSE | In range | Floor | Beforehand | Unlearned "
      "| Last: lab, gauge |\n|---|---|---|---|---|---|---|---|---|\n";
  for (const Full full : {Full::kAsCharged, Full::kTapered}) {
    for (const auto& cell : kLifeCells) {
      const auto score = score_health(data, cell, full);
      if (!score) {
        fmt::print(stderr,
                   "cannot read life/{0}.csv.gz and life/{0}.truth.csv in {1}: name the folder of "
                   "measurements\n",
                   cell.name, data);
        return 1;
      }
      table += fmt::format(
          "| {} | {} | {} ({}) | {:.2f} | {:.2f} | {:.2f} | {:.2f} | {:.1f} | {:.1f}%, {:.1f}% |\n",
          full == Full::kTapered ? "Tapered" : "As charged", cell.name, score->discharges,
          score->in_range, score->rmse_after, score->rmse_in_range, score->rmse_floor,
          score->rmse_before, score->rmse_unlearned, score->last_lab_pct, score->last_gauge_pct);
    }
  }
  fmt::print("{}", table);
  return 0;
}
