#include "sim/module/module.hpp"

#include <dlfcn.h>
#include <link.h>

#include <bit>
#include <cstring>
#include <string>

#include "base/errors.hpp"
#include "sim/module/stamp.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

/// Each version of libstdc++ serves all code that was built for an earlier one.
bool is_newer_than_loaded(const fs::path& runtime) {
  Dl_info loaded{};
  dladdr(dlsym(RTLD_DEFAULT, "__cxa_demangle"), &loaded);
  std::error_code absent;
  const auto version = [&](const fs::path& file) { return fs::canonical(file, absent).filename(); };
  return loaded.dli_fname != nullptr &&
         strverscmp(version(runtime).c_str(), version(loaded.dli_fname).c_str()) > 0;
}

}  // namespace

void fail_to_load(const ModuleFile& file) {
  const std::string cause = dlerror();
  const std::string runtime = file.text_in(TWSTUDY_RUNTIME_SECTION);
  if (is_newer_than_loaded(runtime)) throw NeedsLibrary(runtime);
  throw InputError("cannot load the model " + cause +
                   "; build it on this machine, and name its libraries, as in: twstudy build "
                   "mine.hpp -o mine.so -- -lgsl");
}

Module::Module(const ModuleFile& checked) {
  const fs::path& file = checked.path();
  void* handle = dlopen(fs::absolute(file).c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  if (handle == nullptr) fail_to_load(checked);
  handle_.reset(handle, dlclose);
  const auto entry = reinterpret_cast<decltype(&twstudy_model_factory)>(
      dlsym(handle_.get(), "twstudy_model_factory"));
  if (entry == nullptr) throw InputError(file.string() + " is not a twstudy model; name another");
  factory_ = entry();
  tracer_ = reinterpret_cast<decltype(tracer_)>(dlsym(handle_.get(), "twstudy_tracer"));
}

std::uintptr_t Module::base() const {
  link_map* map = nullptr;
  dlinfo(handle_.get(), RTLD_DI_LINKMAP, static_cast<void*>(&map));
  return map->l_addr;
}

std::vector<std::span<const std::byte>> Module::variables() const {
  struct Search {
    std::uintptr_t base;
    std::vector<std::span<const std::byte>> found;
  } search{base(), {}};
  const auto visit = [](dl_phdr_info* object, std::size_t, void* data) {
    auto& [base, found] = *static_cast<Search*>(data);
    if (object->dlpi_addr != base) return 0;
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
      if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) == 0) continue;
      found.emplace_back(std::bit_cast<const std::byte*>(base + segment.p_vaddr), segment.p_memsz);
    }
    return 1;
  };
  dl_iterate_phdr(visit, &search);
  return search.found;
}

Tracer& Module::tracer() const {
  if (tracer_ == nullptr) throw RunError("the model's traced twin has no hooks; build it again");
  return *tracer_();
}

}  // namespace tw
