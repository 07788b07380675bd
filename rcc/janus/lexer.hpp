#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "rcc/janus/tree.hpp"

namespace tw::janus {

struct Token {
  enum class Kind { name, keyword, symbol, number, string, end };

  Kind kind = Kind::end;
  Place place{};
  std::string text{};  // a keyword's is in lower case, and a string's has no quotes or escapes
  std::uint64_t value = 0;

  bool is(std::string_view word) const {
    return (kind == Kind::keyword || kind == Kind::symbol) && text == word;
  }
};

/// An ASCII letter, a digit or _.
bool is_in_word(char c);

std::string lower_case(std::string_view text);

/// Hands out tokens, and looks one ahead.
class Lexer {
 public:
  Lexer(std::string_view file, std::string_view source)
      : rest_(source), place_{file}, token_(scan()) {}

  const Token& token() const { return token_; }
  Token take() { return std::exchange(token_, scan()); }

  /// Takes the keyword or the symbol, if it comes next.
  bool accept(std::string_view word);

  /// The same for a word that is no keyword, so that a variable may have it as its name.
  bool accept_name(std::string_view word);

  // These take what must come next.
  void expect(std::string_view word);
  Token name();
  std::string text();

  [[noreturn]] void unexpected(const std::string& wanted) const;

 private:
  Token scan();
  std::string_view advance(std::size_t bytes);
  void skip_space();
  Token scan_word();
  Token scan_string();

  std::string_view rest_;
  Place place_;
  Token token_;
};

}  // namespace tw::janus
