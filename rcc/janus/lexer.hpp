#pragma once

#include <cstdint>
#include <string>
#include <string_view>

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

class Lexer {
 public:
  Lexer(const std::string& file, std::string_view source) : file_(file), rest_(source) {}

  Token next();

 private:
  std::string_view take(std::size_t bytes);
  void skip_space();
  Token word();
  Token string();

  const std::string& file_;
  std::string_view rest_;
  Place place_;
};

}  // namespace tw::janus
