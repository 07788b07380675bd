#include "cmd/build_command.hpp"

#include <elf.h>

#include <map>

#include "base/errors.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "experiments/compile/model_source.hpp"
#include "experiments/compile/program_source.hpp"
#include "sim/module/module.hpp"
#include "sim/module/stamp.hpp"

namespace tw {
namespace {

bool is_module(std::string_view content) {
  return content.starts_with(ELFMAG) && content.find(TWSTUDY_STAMP_SECTION) != content.npos;
}

void build_program(const BuildArguments& arguments, const Toolchain& toolchain) {
  using enum ross::Build;
  std::map<ross::Build, OutputFile, std::greater<>> outputs;
  for (const ross::Build build : {plain, logged, traced})
    outputs.try_emplace(build, ross::file_of(arguments.out, build), is_module, arguments.force);
  const Workshop workshop;
  ProgramSource source(arguments.files, arguments.flags, toolchain, workshop);
  source.build({plain, logged, traced});
  for (const auto& [build, output] : outputs)
    output.write(ModuleFile(source.file_of(build)).bytes());
}

}  // namespace

void build_command(const BuildArguments& arguments, const std::atomic<bool>& interrupt) {
  const std::string& header = arguments.files.front();
  if (!arguments.out.ends_with(".so"))
    throw InputError("--model knows a module by its ending; give --out a name that ends in .so");
  const Toolchain toolchain(&interrupt);
  if (is_program_source(arguments.files, arguments.flags, toolchain))
    return build_program(arguments, toolchain);
  if (!is_model_source(header))
    throw InputError(in_quotes(header) + " is no C++ file; name the model's header first");
  const OutputFile plain(arguments.out, is_module, arguments.force);
  const OutputFile traced(Module::traced_file_of(arguments.out), is_module, arguments.force);
  const Workshop workshop;
  ModelSource source =
      ModelSource::with_files(header, {arguments.files.begin() + 1, arguments.files.end()},
                              toolchain.for_user(arguments.flags), workshop);
  source.build({Part::whole(false), Part::whole(true)});
  traced.write(ModuleFile(source.file_of(Part::whole(true))).bytes());
  plain.write(ModuleFile(source.file_of(Part::whole(false))).bytes());
}

}  // namespace tw
