// The statistics that scripts read, under ROSS's names. What twstudy does not count is left out of
// the text, and is empty in ross.csv.
#include <array>

#include "ross/runtime/runtime.hpp"

FILE* g_tw_csv;

namespace tw::ross {
namespace {

struct Statistic {
  const char* column;
  const char* label;  // null for one that is only in the file
  std::string value{};
  const char* unit = "";
};

std::array<Statistic, 25> statistics_of(const Totals& totals) {
  const auto whole = [](uint64_t count) { return std::to_string(count); };
  const uint64_t net = totals.processed - totals.rolled_back;
  const auto percent = [&](uint64_t part) {
    return 100 * static_cast<double>(part) / static_cast<double>(std::max<uint64_t>(1, net));
  };
  const char* const mapping = std::array{"linear", "round robin", "model defined"}[g_tw_mapping];
  return {{{"total_pe", "Total PEs", whole(tw_nnodes())},
           {"total_kp", nullptr, whole(tw_nnodes() * g_tw_nkp)},
           {"total_lp", "Total LPs", whole(g_tw_total_lps)},
           {"end_ts", "Simulation End Time", text_of("%.2f", g_tw_ts_end)},
           {"mapping", nullptr, mapping},
           {"model_events", nullptr},
           {"network_events", nullptr},
           {"total_events", nullptr},
           {"runtime", nullptr, text_of("%.4f", totals.seconds)},
           {"events_processed", "Total Events Processed", whole(totals.processed)},
           {"events_aborted", nullptr, "0"},
           {"events_rb", "Events Rolled Back", whole(totals.rolled_back)},
           {"pe_event_ties", nullptr},
           {"eff", "Efficiency", text_of("%.2f", 100 - percent(totals.rolled_back)), " %"},
           {"send_loc_remote", "Total Remote (shared mem) Events Processed", whole(totals.remote)},
           {"percent_loc", "Percent Remote Events", text_of("%.2f", percent(totals.remote)), " %"},
           {"send_net_remote", nullptr, "0"},
           {"percent_net", nullptr, "0.00"},
           {"rb_total", "Total Roll Backs",
            whole(totals.primary_rollbacks + totals.secondary_rollbacks)},
           {"rb_primary", "Primary Roll Backs", whole(totals.primary_rollbacks)},
           {"rb_secondary", "Secondary Roll Backs", whole(totals.secondary_rollbacks)},
           {"fc_attempts", nullptr},
           {"num_gvt", "Total GVT Computations", whole(totals.gvt_rounds)},
           {"net_events", "Net Events Processed", whole(net)},
           {"event_rate", "Event Rate (events/sec)",
            text_of("%.1f", static_cast<double>(net) / totals.seconds)}}};
}

/// A program may add columns of its own, until it ends.
void end_row() { fputc('\n', g_tw_csv); }

}  // namespace

void open_statistics() {
  if (tw_ismaster()) g_tw_csv = fopen("/dev/null", "w");
}

void print_statistics(const Totals& totals) {
  std::string header;
  std::string row;
  printf("\n\t: Running Time = %.4f seconds\n\nTW Library Statistics:\n", totals.seconds);
  for (const auto& [column, label, value, unit] : statistics_of(totals)) {
    header += (header.empty() ? "" : ",") + std::string(column);
    row += (row.empty() ? "" : ",") + value;
    if (label != nullptr) printf("\t%-50s %11s%s\n", label, value.c_str(), unit);
  }
  printf("\n");
  FILE* const file = fopen("ross.csv", "a");
  if (file == nullptr) return perror("twstudy: warning: cannot write ross.csv");
  g_tw_csv = file;
  fseek(file, 0, SEEK_END);
  fprintf(file, "%s%s", ftell(file) == 0 ? (header + '\n').c_str() : "", row.c_str());
  atexit(end_row);
}

}  // namespace tw::ross
