#include "rcc/janus/lexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace tw::janus {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t longest_name = 100;

constexpr std::array keywords{
    "procedure"sv, "int"sv,    "if"sv,      "then"sv,   "else"sv, "fi"sv,   "from"sv,  "do"sv,
    "loop"sv,      "until"sv,  "iterate"sv, "by"sv,     "to"sv,   "end"sv,  "local"sv, "delocal"sv,
    "call"sv,      "uncall"sv, "skip"sv,    "assert"sv, "true"sv, "false"sv};

constexpr std::array long_symbols{"<=>"sv, "+="sv, "-="sv, "^="sv, "*="sv, "/="sv, ":="sv, "=="sv,
                                  "!="sv,  "<="sv, ">="sv, "&&"sv, "||"sv, "<<"sv, ">>"sv};
constexpr std::string_view short_symbols = "+-*/%&|^~!<>=()[],;";

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

}  // namespace

bool is_in_word(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

Token Lexer::next() {
  skip_space();
  const Place place = place_;
  if (rest_.empty()) return {Token::Kind::end, place};
  if (is_letter(rest_[0]) || is_digit(rest_[0])) return word();
  if (rest_[0] == '"') return string();
  for (const std::string_view symbol : long_symbols) {
    if (rest_.starts_with(symbol))
      return {Token::Kind::symbol, place, std::string(take(symbol.size()))};
  }
  if (short_symbols.find(rest_[0]) != std::string_view::npos) {
    return {Token::Kind::symbol, place, std::string(take(1))};
  }
  const auto byte = static_cast<unsigned char>(rest_[0]);
  refuse(file_, place,
         byte > ' ' && byte < 127 ? fmt::format("'{}' means nothing in Janus", rest_[0])
                                  : fmt::format("the byte {:#04x} means nothing in Janus", byte),
         "use whole numbers, ASCII names, and if ... fi in place of braces or ?:");
}

std::string_view Lexer::take(std::size_t bytes) {
  const std::string_view taken = rest_.substr(0, bytes);
  rest_.remove_prefix(taken.size());
  for (const char c : taken) {
    if (c == '\n') {
      place_ = {place_.line + 1, 1};
    } else if ((c & 0xc0) != 0x80) {  // a column is a character, not a byte
      ++place_.column;
    }
  }
  return taken;
}

void Lexer::skip_space() {
  while (true) {
    take(rest_.find_first_not_of(" \t\n\r\f\v"));
    if (rest_.starts_with("\xc2\xa0")) {  // the no-break space of text from a web page
      take(2);
    } else if (rest_.starts_with("//")) {
      take(rest_.find('\n'));
    } else if (rest_.starts_with("/*")) {
      const std::size_t close = rest_.find("*/", 2);
      if (close == std::string_view::npos)
        refuse(file_, place_, "this comment never ends", "add */");
      take(close + 2);
    } else {
      return;
    }
  }
}

Token Lexer::string() {
  constexpr std::string_view escapes = "nt\"\\";
  constexpr std::string_view meanings = "\n\t\"\\";
  Token token{Token::Kind::string, place_};
  for (take(1); !rest_.starts_with('"');) {
    if (rest_.empty() || rest_[0] == '\n')
      refuse(file_, token.place, "this text does not end on its line", "add \"");
    const Place place = place_;
    const char c = take(1)[0];
    const std::size_t escape = c == '\\' && !rest_.empty() ? escapes.find(take(1)) : 0;
    if (escape == std::string_view::npos)
      refuse(file_, place, "this escape is not known", R"(use \n, \t, \" or \\)");
    token.text += c == '\\' ? meanings[escape] : c;
  }
  take(1);
  return token;
}

Token Lexer::word() {
  Token token{Token::Kind::name, place_};
  token.text = take(std::ranges::find_if_not(rest_, is_in_word) - rest_.begin());
  if (token.text.size() > longest_name) {
    refuse(file_, token.place, fmt::format("this word has over {} letters", longest_name),
           "shorten it");
  }
  const std::string lower = lower_case(token.text);
  if (std::ranges::count(keywords, lower) != 0) return {Token::Kind::keyword, token.place, lower};
  if (!is_digit(lower[0])) return token;

  token.kind = Token::Kind::number;
  const bool hex = lower.starts_with("0x");
  const char* end = lower.data() + lower.size();
  const auto read = std::from_chars(lower.data() + (hex ? 2 : 0), end, token.value, hex ? 16 : 10);
  if (read.ec != std::errc() || read.ptr != end) {
    refuse(file_, token.place, fmt::format("'{}' is not a number of up to 64 bits", token.text),
           "write it like 255 or 0xff");
  }
  return token;
}

}  // namespace tw::janus
