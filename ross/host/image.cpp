#include "ross/host/image.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <gelf.h>
#include <link.h>
#include <sys/mman.h>

#include <atomic>
#include <cstring>

#include "base/descriptor.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"
#include "sim/module/module.hpp"
#include "sim/module/tracer.hpp"

namespace tw::ross {
namespace {

/// The loader gives back a file that it has already if the name is the same, so each load spells
/// the name in its own way.
std::string new_name_of(const Descriptor& file) {
  static std::atomic<std::uint64_t> loads{1};
  std::string name = fmt::format("/proc/{}/fd/", getpid());
  for (std::uint64_t bits = loads++; bits != 0; bits /= 2) name += bits % 2 != 0 ? "./" : "/";
  return name + std::to_string(file.number());
}

/// The rank calls the constructors itself, since they may allocate, print or exit.
void hide_constructors(const ModuleFile& file, const Descriptor& copy) {
  const std::string_view table = file.section(".dynamic").bytes;
  for (std::size_t at = 0; at + sizeof(ElfW(Dyn)) <= table.size(); at += sizeof(ElfW(Dyn))) {
    ElfW(Dyn) entry;
    std::memcpy(&entry, &table[at], sizeof entry);
    if (entry.d_tag != DT_INIT_ARRAYSZ && entry.d_tag != DT_FINI_ARRAYSZ) continue;
    entry.d_un.d_val = 0;
    checked(pwrite(copy.number(), &entry, sizeof entry, &table[at] - file.bytes().data()));
  }
}

}  // namespace

std::filesystem::path file_of(std::filesystem::path plain, Build build) {
  if (build == Build::plain) return plain;
  return plain.replace_extension(build == Build::logged ? ".logged.so" : ".traced.so");
}

Image::Image(const std::filesystem::path& path, Build build) : file_(path) {
  const auto has = [&](const char* section) { return !file_.section(section).bytes.empty(); };
  const Build found = has(TWSTUDY_BLOCK_HOOK_SECTION) ? Build::traced
                      : has(TWSTUDY_HOOKS_SECTION)    ? Build::logged
                                                      : Build::plain;
  if (!is_program(file_) || found != build) {
    throw InputError(in_quotes(path.string()) +
                     " is not the build of a program that belongs there; name the file without "
                     ".logged or .traced, and keep those two beside it");
  }
  GElf_Phdr segment;
  for (int i = 0; gelf_getphdr(file_.elf(), i, &segment) != nullptr; ++i) {
    loaded_bytes_ = std::max(loaded_bytes_, segment.p_offset + segment.p_filesz);
    if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) != 0)
      variables_end_ = segment.p_vaddr + segment.p_memsz;
  }
}

bool Image::has_cpp() const {
  const std::string_view commands = file_.section(".GCC.command.line").bytes;
  return commands.empty() || commands.find("++") != commands.npos;
}

Image::Copy Image::load(int copies) const try {
  const bool is_small = file_.bytes().size() * copies < 4 << 20;
  auto copy = std::make_shared<Descriptor>(memfd_create("twstudy-rank", MFD_CLOEXEC));
  write_all(copy->number(),
            file_.bytes().substr(0, is_small ? file_.bytes().size() : loaded_bytes_));
  hide_constructors(file_, *copy);
  void* const handle = dlopen(new_name_of(*copy).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) fail_to_load(file_);
  link_map* map = nullptr;
  dlinfo(handle, RTLD_DI_LINKMAP, static_cast<void*>(&map));
  const auto loaded = [&](std::uint64_t address) {
    return std::bit_cast<std::byte*>(map->l_addr + address);
  };
  const ModuleFile::Section constructors = file_.section(".init_array");
  return {{handle, [copy](void* loaded_copy) { dlclose(loaded_copy); }},  // a debugger reads `copy`
          map->l_addr,
          static_cast<const Entry*>(dlsym(handle, "twstudy_program")),
          {reinterpret_cast<decltype(Copy::constructors)::pointer>(loaded(constructors.address)),
           constructors.bytes.size() / sizeof(void*)},
          {loaded(file_.section(".data").address), loaded(variables_end_)}};
} catch (const std::system_error& error) {
  throw RunError("cannot make a copy of the program for each rank: " + error.code().message() +
                 "; use fewer --ranks, or raise ulimit -n");
}

}  // namespace tw::ross
