#include "cmd/build_command.hpp"

#include <elf.h>

#include "base/errors.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "experiments/compile/model_source.hpp"
#include "sim/module/module.hpp"

namespace tw {
namespace {

bool is_module(std::string_view content) {
  return content.starts_with(ELFMAG) && content.find("twstudy_model_factory") != content.npos;
}

}  // namespace

void build_command(const BuildArguments& arguments, const std::atomic<bool>& interrupt) {
  const std::string& header = arguments.files.front();
  if (!is_model_source(header))
    throw InputError(in_quotes(header) + " is no C++ file; name the model's header first");
  if (!arguments.out.ends_with(".so"))
    throw InputError("--model knows a module by its ending; give --out a name that ends in .so");
  const OutputFile plain(arguments.out, is_module, arguments.force);
  const OutputFile traced(Module::traced_file_of(arguments.out), is_module, arguments.force);
  const Workshop workshop;
  ModelSource source =
      ModelSource::with_files(header, {arguments.files.begin() + 1, arguments.files.end()},
                              Toolchain(&interrupt).for_user(arguments.flags), workshop);
  source.build({Part::whole(false), Part::whole(true)});
  traced.write(ModuleFile(source.file_of(Part::whole(true))).bytes());
  plain.write(ModuleFile(source.file_of(Part::whole(false))).bytes());
}

}  // namespace tw
