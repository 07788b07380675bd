#pragma once

#include <concepts>
#include <limits>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace tw {

namespace detail {

using ParameterNumber = long double;
static_assert(std::numeric_limits<ParameterNumber>::digits >= 64, "it must hold any integer");

using ParameterValue = std::variant<ParameterNumber, std::string>;

struct Parameter {
  enum class Type { flag, integer, real, choice, text, file };

  std::string name;
  Type type;
  ParameterValue value;
  ParameterNumber min;
  ParameterNumber max;
  std::string help;
  std::vector<std::string> choices{};  // the value is a place in this

  bool is_text() const { return type == Type::text || type == Type::file; }
};

struct ParameterAccess;

}  // namespace detail

/// A model names its settable members here. A member's initial value is the default.
class Parameters {
 public:
  /// A number from `min` to `max`, both included.
  template <class T>
  void add(std::string name, T& member, std::type_identity_t<T> min, std::type_identity_t<T> max,
           std::string help) {
    static_assert(std::is_arithmetic_v<T>, "a parameter with a range must be a number");
    using Number = detail::ParameterNumber;
    using Type = detail::Parameter::Type;
    if (declared_.size() < values_.size())
      member = static_cast<T>(std::get<Number>(values_[declared_.size()]));
    const Type type = std::same_as<T, bool> ? Type::flag
                      : std::integral<T>    ? Type::integer
                                            : Type::real;
    declared_.push_back({std::move(name), type, static_cast<Number>(member),
                         static_cast<Number>(min), static_cast<Number>(max), std::move(help)});
  }

  void add(std::string name, bool& member, std::string help) {
    add(std::move(name), member, false, true, std::move(help));
  }

  /// Any text. If it names a file, the record has a hash of that file.
  void add(std::string name, std::string& member, std::string help) {
    if (declared_.size() < values_.size())
      member = std::get<std::string>(values_[declared_.size()]);
    declared_.push_back(
        {std::move(name), detail::Parameter::Type::text, member, 0, 0, std::move(help)});
  }

  /// The same for a std::filesystem::path, which must be empty or name a file that can be read.
  template <class Path>
  requires requires(const Path& path) { path.lexically_normal(); }
  void add(std::string name, Path& member, std::string help) {
    std::string text = member.string();
    add(std::move(name), text, std::move(help));
    member = text;
    declared_.back().type = detail::Parameter::Type::file;
  }

  /// One of `names`, which stand for the values 0, 1 and so on of an enum.
  template <class Enum>
  requires std::is_enum_v<Enum>
  void add(std::string name, Enum& member, std::vector<std::string> names, std::string help) {
    auto place = static_cast<std::size_t>(member);
    add(std::move(name), place, 0, names.size() - 1, std::move(help));
    member = static_cast<Enum>(place);
    declared_.back().type = detail::Parameter::Type::choice;
    declared_.back().choices = std::move(names);
  }

 private:
  friend struct detail::ParameterAccess;

  std::span<const detail::ParameterValue> values_;
  std::vector<detail::Parameter> declared_;
};

namespace detail {

struct ParameterAccess {
  /// Sets the model's parameters to `values`, in the order it declares them, and lists them.
  template <class Model>
  static std::vector<Parameter> assign(Model& model, std::span<const ParameterValue> values) {
    Parameters parameters;
    parameters.values_ = values;
    model.parameters(parameters);
    return std::move(parameters.declared_);
  }
};

}  // namespace detail
}  // namespace tw
