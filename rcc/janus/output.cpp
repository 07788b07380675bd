#include "rcc/janus/output.hpp"

#include <fmt/format.h>

#include <utility>

namespace tw::janus {

void make_show(Stmt& stmt) {
  stmt.kind = Stmt::Kind::output;
  for (Expr& value : std::exchange(stmt.values, {})) {
    std::string before = (stmt.pieces.empty() ? "" : ", ") + value.variable->name;
    if (value.dimensions() != 0 && !value.is_stack()) {
      stmt.pieces.push_back(std::exchange(before, "]") + "[");
      stmt.values.emplace_back(value).kind = Expr::Kind::size;
    }
    stmt.pieces.push_back(before + " = ");
    stmt.values.push_back(std::move(value));
  }
  stmt.pieces.emplace_back();
}

void split_format(Stmt& stmt) {
  const std::string format = std::exchange(stmt.pieces[0], {});
  for (std::size_t at = 0; at < format.size(); ++at) {
    if (format[at] != '%' || format[++at] == '%') {
      stmt.pieces.back() += format[at];
      continue;
    }
    if (stmt.pieces.size() > stmt.values.size())
      refuse(stmt.place, "the text has more places than values", "write %% for a % sign");
    const Expr& value = stmt.values[stmt.pieces.size() - 1];
    const char letter = value.is_stack() ? 't' : value.dimensions() != 0 ? 'a' : 'd';
    if (format[at] != letter) {
      refuse(value.place, fmt::format("the place for this is %{}", format.substr(at, 1)),
             fmt::format("write %{}", letter));
    }
    stmt.pieces.emplace_back();
  }
  if (stmt.pieces.size() <= stmt.values.size()) {
    refuse(stmt.values[stmt.pieces.size() - 1].place, "the text has no place for this",
           "add %d for a number, %a for an array or %t for a stack");
  }
}

}  // namespace tw::janus
