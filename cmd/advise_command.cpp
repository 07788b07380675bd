#include <fmt/format.h>
#include <unistd.h>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "cmd/commands.hpp"
#include "experiments/advise/advise.hpp"

namespace tw {
namespace {

std::filesystem::path advice_folder(const AdviseArguments& arguments, const std::string& model) {
  namespace fs = std::filesystem;
  if (arguments.out == standard_output || arguments.out == "")
    throw InputError("advise writes two files, so --out must name a folder");
  fs::path folder = arguments.out.value_or(fs::path(model).stem().string() + "-advice");
  std::error_code absent;
  fs::path nearest = fs::absolute(folder);
  while (!fs::exists(nearest, absent) && nearest.has_relative_path())
    nearest = nearest.parent_path();
  if (fs::is_directory(nearest, absent) && access(nearest.c_str(), W_OK) == 0) return folder;
  throw InputError(fmt::format(
      "cannot write in {}: {} is not a folder that you can write; name another in --out",
      in_quotes(folder.string()), in_quotes(nearest.string())));
}

}  // namespace

void advise_command(const AdviseArguments& arguments, const std::atomic<bool>& interrupt,
                    const std::atomic<int>& caught_signal, Console& console) {
  RunRequest request = arguments.request;
  if (arguments.model && !request.options.emplace("model", *arguments.model).second)
    throw InputError("the model is named twice; leave out --model");
  if (!request.options.contains("model"))
    throw InputError("no model was named; write: twstudy advise mine.hpp");
  const double budget =
      parse_real("--budget, in seconds,", arguments.budget.value_or("60"), 1, 1e6);
  const std::filesystem::path folder = advice_folder(arguments, request.options["model"]);

  std::vector<std::string> again = arguments_of(request);
  again.insert(again.begin(),
               {"twstudy", "advise", "--budget=" + number_text(budget), "--out=again"});
  const RunControl control{
      interrupt,
      [&](std::string_view pass, double fraction) { console.progress(pass, fraction); },
      {},
      false};
  const std::filesystem::path start = std::filesystem::current_path();
  Json facts = advise({{"advise",
                        {},
                        start / folder / "results.jsonl",
                        shell_text(again),
                        true,
                        arguments.force,
                        interrupt,
                        [&](const std::string& message) { console.say(message); },
                        false},
                       request,
                       budget,
                       control,
                       [&](const std::string& status) { console.status(status); }},
                      Catalog::built_in(&interrupt));
  std::filesystem::current_path(start);  // in case a model's `prepare` has left it
  facts["force"] = arguments.force;
  facts["signal"] = caught_signal.load();
  console.clear();
  analysis_command({"answer", folder, json_text(facts)});
}

}  // namespace tw
