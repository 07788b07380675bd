#include "sim/module/module_file.hpp"

#include <cxxabi.h>
#include <fmt/ranges.h>
#include <gelf.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "sim/module/stamp.hpp"

namespace tw {

namespace fs = std::filesystem;

const char* const ModuleFile::stamp = TWSTUDY_STAMP;

ModuleFile::ModuleFile(const fs::path& file) : path_(file) {
  const std::string name = std::string("'").append(file.string()).append("'");
  const std::string remedy = "; name a model's header, or a file from twstudy build";
  std::error_code error;
  const std::uintmax_t size = fs::file_size(file, error);
  if (error) throw InputError("cannot read the model " + name + ": " + error.message() + remedy);
  if (size <= 1 << 30) {
    bytes_.resize(size);
    if (!std::ifstream(file, std::ios::binary).read(bytes_.data(), std::ssize(bytes_))) {
      throw InputError("cannot read the model " + name + "; check its permissions");
    }
  }
  const bool is_elf = bytes_.starts_with(ELFMAG);
  elf_version(EV_CURRENT);
  if (is_elf) elf_.reset(elf_memory(bytes_.data(), bytes_.size()), elf_end);
  if (is_elf && !is_whole()) throw InputError(name + " is cut short or damaged; build it again");
  const std::string found = text_in(TWSTUDY_STAMP_SECTION).substr(0, 100);
  if (found.empty()) throw InputError(name + " is no model of this version of twstudy" + remedy);
  if (found != TWSTUDY_FULL_STAMP) {
    throw InputError(name + " was built for another version of twstudy, " + found +
                     "; build it again against this one, " TWSTUDY_FULL_STAMP);
  }
}

/// libelf refuses a table of segments that is cut short, but takes such a table of sections as
/// empty.
bool ModuleFile::is_whole() const {
  if (gelf_getclass(elf_.get()) == ELFCLASS32) return true;  // and no model
  GElf_Ehdr header;
  std::size_t sections = 0;
  if (gelf_getehdr(elf_.get(), &header) == nullptr || elf_getshdrnum(elf_.get(), &sections) != 0)
    return false;
  bool whole = header.e_phnum != 0 && sections >= header.e_shnum;
  for (int i = 0; whole && i < header.e_phnum; ++i) {
    GElf_Phdr segment;
    whole = gelf_getphdr(elf_.get(), i, &segment) != nullptr && segment.p_offset <= bytes_.size() &&
            segment.p_filesz <= bytes_.size() - segment.p_offset;
  }
  return whole;
}

std::string ModuleFile::hash() const { return fmt::format("{:016x}", hash_of(bytes_)); }

std::string ModuleFile::flags() const {
  std::string noted(section(".GCC.command.line").bytes);
  std::ranges::replace(noted, '\0', ' ');
  std::vector<std::string_view> words = split(noted, ' ');
  std::erase_if(words, [](std::string_view word) {
    const auto starts_with = [&](std::string_view start) { return word.starts_with(start); };
    return std::ranges::none_of(std::array{"-O", "-f", "-g", "-m", "-std="}, starts_with) ||
           word.find('/') != word.npos ||  // a folder is no part of the code
           word == "-fno-access-control";  // nor is this, which only rcc's parts have
  });
  return fmt::format("{}", fmt::join(words, " "));
}

ModuleFile::Section ModuleFile::section(std::string_view name) const {
  std::size_t names = 0;
  if (elf_getshdrstrndx(elf_.get(), &names) != 0) return {};
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_.get(), section)) != nullptr;) {
    GElf_Shdr header;
    if (gelf_getshdr(section, &header) == nullptr || header.sh_offset > bytes_.size()) continue;
    const char* found = elf_strptr(elf_.get(), names, header.sh_name);
    if (found != nullptr && found == name)
      return {header.sh_addr, std::string_view(bytes_).substr(header.sh_offset, header.sh_size)};
  }
  return {};
}

std::string ModuleFile::text_in(std::string_view name) const {
  const std::string_view bytes = section(name).bytes;
  return std::string(bytes.substr(0, bytes.find('\0')));
}

std::string ModuleFile::Variable::name() const {
  const std::unique_ptr<char, decltype(&std::free)> plain(
      abi::__cxa_demangle(std::string(symbol).c_str(), nullptr, nullptr, nullptr), std::free);
  return plain && symbol.starts_with('_') ? plain.get() : std::string(symbol);
}

std::vector<ModuleFile::Variable> ModuleFile::variables() const {
  std::vector<Variable> found;
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_.get(), section)) != nullptr;) {
    GElf_Shdr table;
    if (gelf_getshdr(section, &table) == nullptr || table.sh_type != SHT_SYMTAB) continue;
    Elf_Data* symbols = elf_getdata(section, nullptr);
    GElf_Sym symbol;
    for (int i = 0; gelf_getsym(symbols, i, &symbol) != nullptr; ++i) {
      const char* name = elf_strptr(elf_.get(), table.sh_link, symbol.st_name);
      if (GELF_ST_TYPE(symbol.st_info) == STT_OBJECT && name != nullptr)
        found.push_back({symbol.st_value, symbol.st_size, name});
    }
  }
  return found;
}

std::optional<std::string> ModuleFile::variable_at(std::uint64_t address) const {
  for (const Variable& each : variables()) {
    if (address - each.address < each.bytes) return each.name();
  }
  return std::nullopt;
}

}  // namespace tw
