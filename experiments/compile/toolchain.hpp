// The compiler, and rcc, as they are run on a model.
#pragma once

#include <atomic>
#include <filesystem>
#include <string>
#include <vector>

#include "base/child.hpp"

namespace tw {

using Words = std::vector<std::string>;

Words operator+(Words first, const Words& second);

/// As a shell would split them.
Words words_in_variable(const char* name);

/// A file that modules or programs are compiled from, such as sim/module/entry.cpp.
std::filesystem::path internal_file(const std::filesystem::path& name);

/// Whatever the case of its letters.
bool has_ending(const std::filesystem::path& file, const Words& endings);

class Toolchain {
 public:
  /// That which built twstudy. `interrupt` stops each program that it runs.
  explicit Toolchain(const std::atomic<bool>* interrupt);

  /// With the user's CXX.
  Toolchain with_users_program() const;

  /// With that and CXXFLAGS, and then with `flags`.
  Toolchain for_user(const Words& flags) const;

  static bool has_rcc();

  /// Tells the kernel's source, and rcc, from those of any other version.
  static std::string stamp();

  /// The compiler, and the flags that do not depend on what is compiled.
  Words compiler() const { return program_ + flags_; }

  /// The same for linking, where libraries must follow the `objects`.
  Words linker(const Words& objects) const { return program_ + objects + flags_; }

  const Words& program() const { return program_; }

  /// What goes before the compiler, so that it is quick and leaves no file behind.
  static Words launcher(const std::filesystem::path& scratch);

  /// The flags of that folder's flags.txt, when these of its names are defined.
  Words flags_of(const std::filesystem::path& folder, const Words& names) const;

  /// For sim/module/marks.hpp.
  Words marks() const;

  /// The folder in the cache for the objects that all which it compiles can share.
  std::filesystem::path shared_folder() const;

  /// What the compiler prints, with these arguments. Throws as require() does.
  std::string output_of(const Words& arguments) const;

  /// The command for rcc. For a C++ file it also gets the flags that bear on what that means.
  Words rcc(const Words& arguments) const;

  /// As many at once as this machine has room for. After a failure, the rest may be left out.
  std::vector<ChildResult> run(const std::vector<Words>& commands) const;

  /// If a command failed, prints its errors and throws InputError or RunError.
  static void require(const ChildResult& result);

  /// The same, with another message for the InputError.
  static void require_or(const ChildResult& result, const std::string& message);

  void add_flag(std::string flag) { flags_.push_back(std::move(flag)); }

 private:
  std::string require_output(const Words& command) const;

  const std::atomic<bool>* interrupt_;
  Words program_;
  Words flags_;
};

}  // namespace tw
