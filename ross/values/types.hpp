// A program's types and variables, as its debug information gives them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sim/module/module_file.hpp"

namespace tw::ross {

struct Type;

/// By the address within the program that an object of the class starts with.
using Classes = std::map<std::uint64_t, const Type*>;

struct Type {
  enum class Kind {
    raw,  // a union, or whatever else is not understood
    signed_integer,
    unsigned_integer,
    real,
    pointer,
    record,
    array,
    // Those of libstdc++. Their value is their items, however those are kept.
    vector,
    string,
    deque,
    list,
    tree,
    hash_table,
    optional,
    bits,  // vector<bool>
  };

  struct Field {
    std::string name;  // empty for a base class
    std::size_t offset;
    const Type* type;
    unsigned first_bit = 0;  // these two of a bit-field
    unsigned bits = 0;
  };

  Kind kind = Kind::raw;
  std::size_t bytes = 0;
  std::size_t alignment = 1;
  std::string name{};
  const Type* item = nullptr;  // what it points to or holds; null if that is not known
  std::size_t anchor = 0;      // the offset of the member from which a container's items are found
  std::vector<Field> fields{};
  std::map<std::uint64_t, std::string> enumerators{};
  const Classes* classes = nullptr;  // if it has virtual functions: all the program's that do
  std::optional<Field> tail{};       // a last array with no length; its type is that of an item
};

struct Variable {
  std::uint64_t address;  // within the program
  std::uint64_t bytes;
  std::string name;
  const Type* type;
  bool is_local;   // a function's
  bool has_guard;  // C++ sets it up
};

/// A null Type is one that is not known.
class Types {
 public:
  /// The file must outlive it.
  explicit Types(const ModuleFile& file);
  ~Types();

  /// Those that the program can write, by address.
  const std::vector<Variable>& variables() const { return variables_; }
  const Variable* variable_at(std::uint64_t address) const;

  /// What the handler at that address takes its `parameter` to point to, which has at most so many
  /// `bytes`.
  const Type* pointee_of(std::uint64_t handler, unsigned parameter, std::size_t bytes);

 private:
  class Reader;

  std::unique_ptr<Reader> reader_;
  std::vector<Variable> variables_;
};

}  // namespace tw::ross
