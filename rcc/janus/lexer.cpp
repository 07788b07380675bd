#include "rcc/janus/lexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace tw::janus {
namespace {

constexpr std::size_t longest_name = 100;

constexpr std::string_view keywords[] = {
    "procedure", "int",    "if",      "then",   "else", "fi",   "from",  "do",
    "loop",      "until",  "iterate", "by",     "to",   "end",  "local", "delocal",
    "call",      "uncall", "skip",    "assert", "true", "false"};

/// Longer ones first.
constexpr std::string_view symbols[] = {
    "<=>", "+=", "-=", "^=", "*=", "/=", ":=", "==", "!=", "<=", ">=", "&&",
    "||",  "<<", ">>", "+",  "-",  "*",  "/",  "%",  "&",  "|",  "^",  "~",
    "!",   "<",  ">",  "=",  "(",  ")",  "[",  "]",  ",",  ";"};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

}  // namespace

bool is_in_word(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

bool Lexer::accept(std::string_view word) {
  if (!token_.is(word)) return false;
  take();
  return true;
}

bool Lexer::accept_name(std::string_view word) {
  if (token_.kind != Token::Kind::name || lower_case(token_.text) != word) return false;
  take();
  return true;
}

void Lexer::expect(std::string_view word) {
  if (!accept(word)) unexpected(fmt::format("'{}'", word));
}

Token Lexer::name() {
  if (token_.kind != Token::Kind::name) unexpected("a name");
  return take();
}

std::string Lexer::text() {
  if (token_.kind != Token::Kind::string) unexpected("a text in double quotes");
  return take().text;
}

void Lexer::unexpected(const std::string& wanted) const {
  const bool is_end = token_.kind == Token::Kind::end;
  refuse(token_.place, is_end ? "the file ends early" : "'" + token_.text + "' is out of place",
         "write " + wanted + " here");
}

Token Lexer::scan() {
  skip_space();
  const Place place = place_;
  if (rest_.empty()) return {Token::Kind::end, place};
  if (is_letter(rest_[0]) || is_digit(rest_[0])) return scan_word();
  if (rest_[0] == '"') return scan_string();
  for (const std::string_view symbol : symbols) {
    if (rest_.starts_with(symbol))
      return {Token::Kind::symbol, place, std::string(advance(symbol.size()))};
  }
  const auto byte = static_cast<unsigned char>(rest_[0]);
  refuse(place,
         byte > ' ' && byte < 127 ? fmt::format("'{}' means nothing in Janus", rest_[0])
                                  : fmt::format("the byte {:#04x} means nothing in Janus", byte),
         "use whole numbers, ASCII names, and if ... fi in place of braces or ?:");
}

std::string_view Lexer::advance(std::size_t bytes) {
  const std::string_view taken = rest_.substr(0, bytes);
  rest_.remove_prefix(taken.size());
  for (const char c : taken) {
    if (c == '\n') {
      place_ = {place_.file, place_.line + 1, 1};
    } else if ((c & 0xc0) != 0x80) {  // a column is a character, not a byte
      ++place_.column;
    }
  }
  return taken;
}

void Lexer::skip_space() {
  while (true) {
    advance(rest_.find_first_not_of(" \t\n\r\f\v"));
    if (rest_.starts_with("\xc2\xa0")) {  // the no-break space of text from a web page
      advance(2);
    } else if (rest_.starts_with("//")) {
      advance(rest_.find('\n'));
    } else if (rest_.starts_with("/*")) {
      const std::size_t close = rest_.find("*/", 2);
      if (close == std::string_view::npos) refuse(place_, "this comment never ends", "add */");
      advance(close + 2);
    } else {
      return;
    }
  }
}

Token Lexer::scan_string() {
  constexpr std::string_view escapes = "nt\"\\";
  constexpr std::string_view meanings = "\n\t\"\\";
  Token token{Token::Kind::string, place_};
  for (advance(1); !rest_.starts_with('"');) {
    if (rest_.empty() || rest_[0] == '\n')
      refuse(token.place, "this text does not end on its line", "add \"");
    const Place place = place_;
    const char c = advance(1)[0];
    const std::size_t escape = c == '\\' && !rest_.empty() ? escapes.find(advance(1)) : 0;
    if (escape == std::string_view::npos)
      refuse(place, "this escape is not known", R"(use \n, \t, \" or \\)");
    token.text += c == '\\' ? meanings[escape] : c;
  }
  advance(1);
  return token;
}

Token Lexer::scan_word() {
  Token token{Token::Kind::name, place_};
  token.text = advance(std::ranges::find_if_not(rest_, is_in_word) - rest_.begin());
  if (token.text.size() > longest_name) {
    refuse(token.place, fmt::format("this word has over {} letters", longest_name), "shorten it");
  }
  const std::string lower = lower_case(token.text);
  if (std::ranges::count(keywords, lower) != 0) return {Token::Kind::keyword, token.place, lower};
  if (!is_digit(lower[0])) return token;

  token.kind = Token::Kind::number;
  const bool hex = lower.starts_with("0x");
  const char* end = lower.data() + lower.size();
  const auto read = std::from_chars(lower.data() + (hex ? 2 : 0), end, token.value, hex ? 16 : 10);
  if (read.ec != std::errc() || read.ptr != end) {
    refuse(token.place, fmt::format("'{}' is not a number of up to 64 bits", token.text),
           "write it like 255 or 0xff");
  }
  return token;
}

}  // namespace tw::janus
