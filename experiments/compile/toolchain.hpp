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

class Toolchain {
 public:
  /// That which built twstudy. `interrupt` stops each program that it runs.
  explicit Toolchain(const std::atomic<bool>* interrupt);

  /// With the user's CXX and CXXFLAGS, and then with `flags`.
  Toolchain for_user(const Words& flags) const;

  static bool has_rcc();

  /// Tells the kernel's source, and rcc, from those of any other version.
  static std::string stamp();

  /// The compiler, and the flags that do not depend on what is compiled.
  Words compiler() const { return program_ + flags_; }

  /// The same for linking, where libraries must follow the `objects`.
  Words linker(const Words& objects) const { return program_ + objects + flags_; }

  /// The flags of sim/module/flags.txt, when these of its names are defined.
  Words module_flags(const Words& names) const;

  /// What the compiler prints, with these arguments. Throws as require() does.
  std::string output_of(const Words& arguments) const;

  /// The command for rcc. For a C++ file it also gets the flags that bear on what that means.
  Words rcc(const Words& arguments) const;

  /// As many at once as this machine has room for. After a failure, the rest may be left out.
  std::vector<ChildResult> run(const std::vector<Words>& commands) const;

  /// If a command failed, prints its errors and throws InputError or RunError.
  static void require(const ChildResult& result);

  void add_flag(std::string flag) { flags_.push_back(std::move(flag)); }

 private:
  std::string require_output(const Words& command) const;

  const std::atomic<bool>* interrupt_;
  Words program_;
  Words flags_;
};

}  // namespace tw
