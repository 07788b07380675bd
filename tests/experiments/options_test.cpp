// What must hold for each entry of the table of options.
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

std::string typed(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.dump();
}

TEST(Options, ReadBackWhatTheyWriteIntoARecord) {
  for (const char* words :
       {"phold",
        "atm fan-in=2 --mode=pss --procs=3 --end=9 --warmup=50% --seed=4 --period=5 "
        "--lookback=2 --state-bytes=1K --gvt-interval=9000 --memory-limit=1M --pin=1,0 "
        "--schedule=interleaved --schedule-seed=6 --huge-pages=off --prefetch=off "
        "--counters=model --multiplex=on --machine=origin2000"}) {
    const RunConfig config = configure(words);
    RunRequest request;
    for (const Option& option : run_options()) {
      const Json value = option.write(config);
      if (!value.empty()) request.options[option.name] = typed(value);
    }
    RunConfig again = resolve(request, Catalog::built_in());
    again.parameters = config.parameters;
    EXPECT_EQ(config_json(again), config_json(config));
    EXPECT_EQ(config_json(config).size(), run_options().size() + 1);
  }
}

TEST(Options, HaveTheDefaultsThatTheirHelpNames) {
  const RunConfig usual = configure("phold");
  const RunConfig classic = configure("phold --kernel=classic");
  int named = 0;
  for (const Option& option : run_options()) {
    const std::size_t at = option.help.find("(default ");
    if (at == std::string::npos || option.help.find(' ', at + 9) != std::string::npos) continue;
    if (option.name == "warmup") continue;  // a share of the end time
    const Json value = option.write(option.help.starts_with("classic:") ? classic : usual);
    EXPECT_EQ(option.help.substr(at + 9), (value == 0 ? "0" : typed(value)) + ")");
    ++named;
  }
  EXPECT_GE(named, 14);
  EXPECT_EQ(configure("phold --end=100 --cooldown=auto").settings.warmup, 40);
}

}  // namespace
}  // namespace tw::test
